// The charts, drawn as SVG.

const HEIGHT = 230;
const TOP = 10;
const LEFT = 52;
const brief = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

/** About five round values that span a range, in steps of 1, 2 or 5 times a power of ten. */
function roundTicks(low, high) {
  if (low === high) [low, high] = low ? [low - Math.abs(low) / 2, high + Math.abs(high) / 2] : [0, 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].find((times) => times * power >= (high - low) / 5) * power;
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** Axes for evenly spaced positions. `marks(x, y, band)` returns what is drawn on them. */
function plot(id, { labels, values, caption, slanted = false }, marks) {
  const width = Math.max(240, byId(id).clientWidth);
  const bottom = slanted ? 72 : 24;
  const ticks = roundTicks(values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b)));
  const band = (width - LEFT - 6) / labels.length;
  const x = (index) => LEFT + (index + 0.5) * band;
  const y = (value) => TOP + ((HEIGHT - TOP - bottom) * (ticks.at(-1) - value)) / (ticks.at(-1) - ticks[0]);
  const every = slanted ? 1 : Math.ceil(40 / band);
  const below = HEIGHT - bottom + 16;
  const label = (text, i) =>
    i % every === 0 &&
    svg("text", slanted
      ? { transform: `translate(${x(i) + 4} ${below - 4}) rotate(-45)`, "text-anchor": "end" }
      : { x: x(i), y: below, "text-anchor": "middle" }, String(text));
  const rule = (tick) => [
    svg("line", { class: "rule", x1: LEFT, x2: width, y1: y(tick), y2: y(tick) }),
    svg("text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, brief.format(tick)),
  ];
  const chart = svg("svg", { width, height: HEIGHT, role: "img", "aria-label": caption },
    ticks.flatMap(rule), labels.map(label), marks(x, y, band));
  byId(id).replaceChildren(hint(caption), chart);
}

function lineChart(id, values, caption) {
  plot(id, { labels: values.map((_, i) => i + 1), values, caption }, (x, y) => [
    svg("polyline", { class: "curve", points: values.map((value, i) => `${x(i)},${y(value)}`).join(" ") }),
    svg("circle", { class: "bar", cx: x(values.length - 1), cy: y(values.at(-1)), r: 3 }),
  ]);
}

function barChart(id, labels, values, caption) {
  plot(id, { labels, values: [0, ...values], caption }, (x, y, band) => {
    const width = Math.min(0.72 * band, 56);
    return values.map((value, i) =>
      svg("rect", { class: "bar", x: x(i) - width / 2, y: y(value), width, height: y(0) - y(value), rx: 2 },
        svg("title", {}, `${labels[i]}: ${brief.format(value)}`)));
  });
}

function boxChart(id, boxes, caption) {
  const labels = boxes.map((box) => (data.words[members[box.label][0]] ?? "").slice(0, 11));
  const values = [0, ...boxes.flatMap((box) => [box.high, ...box.outliers.map(([, value]) => value)])];
  plot(id, { labels, values, caption, slanted: true }, (x, y, band) =>
    boxes.flatMap((box, i) => {
      const width = Math.min(0.6 * band, 36);
      const left = x(i) - width / 2;
      const height = Math.max(1, y(box.first) - y(box.third));
      return [
        svg("line", { class: "whisker", x1: x(i), x2: x(i), y1: y(box.low), y2: y(box.high) }),
        svg("rect", { class: "box", x: left, y: y(box.third), width, height, click: () => showClass(box.label) },
          svg("title", {}, `Class ${box.label}: median ${box.median}`)),
        svg("line", { class: "whisker", x1: left, x2: left + width, y1: y(box.median), y2: y(box.median) }),
        ...box.outliers.map(([word, value]) =>
          svg("circle", { class: "outlier", cx: x(i), cy: y(value), r: 2.5, click: () => showWord(word) },
            svg("title", {}, `${data.words[word]}: ${value}`))),
      ];
    }));
}

function sizeHistogram() {
  const bins = [];
  for (const size of data.sizes.filter(Boolean)) {
    const bin = Math.floor(Math.log2(size));
    bins[bin] = (bins[bin] ?? 0) + 1;
  }
  const counts = Array.from(bins, (count) => count ?? 0);
  const labels = counts.map((_, bin) => brief.format(2 ** bin));
  barChart("sizes", labels, counts, "Classes by their number of words. Each bar starts at its label and ends before the next.");
}

function drawCharts() {
  const missing = (id, ...text) => byId(id).replaceChildren(hint(...text));
  const objective = data.objective;
  if (objective) lineChart("convergence", objective.history, `The ${objective.name}, after each step.`);
  else missing("convergence", "A class file records no history.");
  sizeHistogram();

  const room = Math.max(4, Math.floor((byId("dispersion").clientWidth - LEFT) / 32));
  const boxes = [...data.boxes].sort((a, b) => data.shared[b.label] - data.shared[a.label]).slice(0, room);
  const caption = "Each word's probability of belonging to its class, in the most used classes. Dots are outliers.";
  if (boxes.length) boxChart("dispersion", boxes, caption);
  else missing("dispersion", "This needs counts, and classes of four words or more.");

  const column = (rows, name) => rows.map((row) => row[name]);
  const rows = data.distances;
  const weighted = rows.filter((row) => row.weight !== null);
  if (rows.length) {
    barChart("perplexity", column(rows, "distance"), column(rows, "perplexity"),
      "Leave-one-out perplexity of a word, given the word so many places before it.");
  } else missing("perplexity", "This needs counts.");
  if (weighted.length) {
    barChart("weights", column(weighted, "distance"), column(weighted, "weight"),
      "Each distance's weight in the interpolated model, by EM on held-out text.");
  } else missing("weights", "Count with ", html("code", {}, "--distances 1-6"), " to weigh distances against each other.");
}
