# A nightly rebuild on Kubernetes. Put your own image name below, create the two volume claims, and
# make the config map with: kubectl create configmap wordclust --from-file conf/rebuild.toml
apiVersion: batch/v1
kind: CronJob
metadata:
  name: wordclust-rebuild
spec:
  schedule: "17 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1 # A second try resumes from the first one's checkpoint.
      template:
        spec:
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            fsGroup: 1000
          containers:
            - name: rebuild
              image: wordclust-spark
              args: [spark-submit, /opt/wordclust/jobs/rebuild.py, --config, /config/rebuild.toml]
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { memory: 8Gi }
              volumeMounts:
                - { name: corpus, mountPath: /data/corpus, readOnly: true }
                - { name: out, mountPath: /data/out }
                - { name: config, mountPath: /config, readOnly: true }
          volumes:
            - name: corpus
              persistentVolumeClaim: { claimName: wordclust-corpus }
            - name: out
              persistentVolumeClaim: { claimName: wordclust-out }
            - name: config
              configMap: { name: wordclust }
