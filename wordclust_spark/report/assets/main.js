byId("search").addEventListener("input", drawMatches);
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Escape") byId("matches").replaceChildren();
  if (event.key === "ArrowDown") byId("matches").querySelector("button")?.focus();
  if (event.key === "Enter") {
    drawMatches();
    byId("matches").querySelector("button")?.click();
  }
});
byId("matches").addEventListener("keydown", (event) => {
  const next = { ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling ?? byId("search") }[event.key];
  if (next) event.preventDefault();
  next?.focus();
});
document.addEventListener("click", (event) => event.target.closest(".search") || byId("matches").replaceChildren());
byId("order").addEventListener("change", drawCards);
window.addEventListener("resize", drawCharts);

drawCards();
if (data.bits) drawTree();
drawCharts();
