// Searching, and showing words and classes. A word is its position in data.words.

const MOST_MATCHES = 8;

const byFrequency = (a, b) => data.counts[b] - data.counts[a] || a - b;
const ranked = data.words.map((_, word) => word).sort(byFrequency);
const members = data.sizes.map(() => []);
for (const word of ranked) members[data.classes[word]].push(word);

// A class's tokens without those of its commonest word. A class that one word fills tells little.
data.shared = data.tokens.map((tokens, label) => tokens - (data.counts[members[label][0]] ?? 0));

const formsOf = (word) => data.forms[word] ?? [[data.words[word], data.counts[word]]];
const folded = (text) => text.normalize("NFC").toLowerCase().replaceAll("’", "'");
const counted = (count) => count > 0 && html("small", {}, number(count));
let searchIndex;

/** A button for a word, which is highlighted if it is the chosen one. */
function chip(word, chosen) {
  const title = formsOf(word).map(([form]) => form).join(", ");
  return html("button", { class: word === chosen ? "chip chosen" : "chip", title, click: () => showWord(word) },
    html("bdi", {}, data.words[word]), counted(data.counts[word]));
}

const chips = (words, chosen) => paged(html("div", { class: "chips" }), words, 60, (word) => chip(word, chosen));
const classSize = (label) =>
  plural(data.sizes[label], "word") + (data.tokens[label] ? ` · ${plural(data.tokens[label], "token")}` : "");

function classCard(label) {
  return html("article", { class: "card" },
    html("div", { class: "heading" },
      html("button", { class: "link", click: () => showClass(label) }, `Class ${label}`),
      html("small", {}, classSize(label))),
    html("div", { class: "chips" }, members[label].slice(0, 7).map((word) => chip(word))));
}

function drawCards() {
  const keys = data[byId("order").value];
  const labels = data.sizes.map((_, label) => label);
  if (keys) labels.sort((a, b) => keys[b] - keys[a]);
  byId("cards").replaceChildren();
  paged(byId("cards"), labels, 12, classCard);
}

function showDetail(title, ...content) {
  const panel = byId("detail");
  const close = html("button", { class: "link", click: () => (panel.hidden = true) }, "Close");
  panel.replaceChildren();
  fill(panel, {}, [html("div", { class: "heading" }, html("h2", {}, title), close), ...content]);
  panel.hidden = false;
  byId("matches").replaceChildren();
  panel.scrollIntoView();
  panel.focus({ preventScroll: true });
}

function showClass(label) {
  showDetail(`Class ${label}`, hint(classSize(label)), chips(members[label]));
}

function showWord(word) {
  const label = data.classes[word];
  const forms = formsOf(word);
  const listed = forms.map(([form, count]) => (count ? `${form} (${number(count)})` : form)).join(", ");
  const nearest = nearestByContext(word, 12);
  showDetail(html("bdi", {}, data.words[word]),
    hint(forms.length > 1 ? `Forms: ${listed}` : data.counts[word] ? plural(data.counts[word], "occurrence") : ""),
    nearest.length > 0 && [html("h3", {}, "Nearest words"), fill(chips(nearest), { id: "nearest" }, [])],
    data.bits && [
      html("h3", {}, "Nearest in the hierarchy"),
      hint("Bits ", html("code", {}, data.bits[word]), " ",
        html("button", { class: "link", id: "reveal", click: () => reveal(word) }, "Show in the hierarchy")),
      fill(chips(neighbours(word, 12)), { id: "neighbours" }, []),
    ],
    html("h3", {}, `Class ${label} `, html("small", {}, classSize(label))),
    fill(chips(members[label], word), { id: "classmates" }, []));
}

/** Find the word as typed, then in any case, then words that begin so, then those that contain it. */
function search(typed) {
  searchIndex ??= ranked.flatMap((word) => formsOf(word).map(([form]) => [folded(form), form, word]));
  const query = folded(typed);
  const tiers = [[], [], [], []];
  for (const [key, form, word] of searchIndex) {
    if (!key.includes(query)) continue;
    let tier = tiers[3];
    if (form === typed) tier = tiers[0];
    else if (key === query) tier = tiers[1];
    else if (key.startsWith(query)) tier = tiers[2];
    if (tier.length < MOST_MATCHES) tier.push([form, word]);
  }
  return tiers.flat().slice(0, MOST_MATCHES);
}

function drawMatches() {
  const typed = byId("search").value.trim();
  const matches = (typed ? search(typed) : []).map(([form, word]) =>
    html("button", { click: () => showWord(word) }, html("bdi", {}, form), html("small", {}, `class ${data.classes[word]}`)));
  if (typed && !matches.length) matches.push(hint("No such word. It may be under the frequency cut-off."));
  byId("matches").replaceChildren(...matches);
}
