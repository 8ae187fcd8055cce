// With the words sorted by their bits, a branch is a range. It is drawn when it is first opened.

function compareBits(a, b) {
  if (data.bits[a] === data.bits[b]) return 0;
  return data.bits[a] < data.bits[b] ? -1 : 1;
}

const byBits = data.bits ? [...ranked].sort(compareBits) : [];
const bitsAt = (place) => data.bits[byBits[place]];
const openers = new WeakMap(); // For each branch, the function that opens it and draws its halves.

function sharedBits(first, second) {
  let length = 0;
  while (length < first.length && first[length] === second[length]) length++;
  return length;
}

/** The words that share the longest prefix of bits with this word. */
function neighbours(word, most) {
  const place = byBits.indexOf(word);
  const shared = (other) => sharedBits(data.bits[word], data.bits[other]);
  return byBits.slice(Math.max(0, place - 200), place + 200)
    .filter((other) => other !== word)
    .sort((a, b) => shared(b) - shared(a) || byFrequency(a, b))
    .slice(0, most);
}

/** The element for the words from `start` to before `end`, in the order of their bits. */
function branch(start, end) {
  const path = bitsAt(start).slice(0, sharedBits(bitsAt(start), bitsAt(end - 1)));
  const words = byBits.slice(start, end).sort(byFrequency);
  const label = data.classes[words[0]];
  const isClass = words.length === members[label].length && words.every((word) => data.classes[word] === label);
  const code = html("code", { title: path }, path.length > 12 ? `…${path.slice(-11)}` : path || "all");
  const badge = isClass && html("button", { class: "link", click: () => showClass(label) }, `Class ${label}`);
  if (words.length === 1) return html("div", { class: "leaf", "data-word": words[0] }, code, chip(words[0]), badge);

  const preview = words.slice(0, 6).map((word) => data.words[word]).join(", ");
  const node = html("details", { "data-path": path },
    html("summary", {}, code, html("bdi", {}, preview), html("small", {}, plural(words.length, "word")), badge));
  openers.set(node, () => {
    node.open = true;
    if (node.children.length > 1) return;
    let middle = start;
    while (middle < end && bitsAt(middle)[path.length] === "0") middle++;
    // A file with one path for a whole class has nothing further to divide by.
    node.append(...(middle === start ? [chips(words)] : [branch(start, middle), branch(middle, end)]));
  });
  node.addEventListener("toggle", () => node.open && openers.get(node)());
  return node;
}

/** Open the branches down to a word, and scroll to it. */
function reveal(word) {
  byId("tree").querySelector(".chosen")?.classList.remove("chosen");
  const leadsThere = (node) =>
    node.dataset.word === String(word) || (openers.has(node) && data.bits[word].startsWith(node.dataset.path));
  let node = byId("tree");
  while (true) {
    const child = [...node.children].find(leadsThere);
    if (!child) break;
    openers.get(child)?.();
    node = child;
  }
  const target = node.querySelector(":scope > .chip") ?? node;
  target.classList.add("chosen");
  target.scrollIntoView({ block: "center", inline: "nearest" });
}

function drawTree() {
  const root = byId("tree").appendChild(branch(0, byBits.length));
  openers.get(root)?.();
  for (const child of root.children) openers.get(child)?.();
}
