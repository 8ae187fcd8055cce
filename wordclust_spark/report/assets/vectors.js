// Word vectors: a sparse row for each of the commonest words, unpacked when it is first needed.

let vectors;

function unpackVectors() {
  const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const starts = [0];
  for (const length of data.vectors.lengths) starts.push(starts.at(-1) + length);
  return { starts, columns: new Uint16Array(bytes(data.vectors.columns).buffer), roots: bytes(data.vectors.roots) };
}

/** The words whose vectors have the highest cosine with this word's. None if it has no vector. */
function nearestByContext(word, most) {
  if (!data.vectors?.lengths[word]) return [];
  vectors ??= unpackVectors();
  const { starts, columns, roots } = vectors;
  const dense = new Uint8Array(1 << 16);
  for (let entry = starts[word]; entry < starts[word + 1]; entry++) dense[columns[entry]] = roots[entry];
  const scores = data.vectors.lengths.map((_, other) => {
    let product = 0;
    let squares = 0;
    for (let entry = starts[other]; entry < starts[other + 1]; entry++) {
      product += dense[columns[entry]] * roots[entry];
      squares += roots[entry] ** 2;
    }
    return product / Math.sqrt(squares);
  });
  return [...scores.keys()]
    .filter((other) => other !== word && scores[other] > 0)
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .slice(0, most);
}
