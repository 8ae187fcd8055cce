"""The HTML report and the experiments' figures."""
