// Connecting the controls, and drawing the page for the first time.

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
  let next;
  if (event.key === "ArrowDown") next = event.target.nextSibling;
  if (event.key === "ArrowUp") next = event.target.previousSibling ?? byId("search");
  if (!next) return;
  event.preventDefault();
  next.focus();
});
document.addEventListener("click", (event) => {
  if (!event.target.closest(".search")) byId("matches").replaceChildren();
});
byId("order").addEventListener("change", drawCards);
window.addEventListener("resize", drawCharts);

drawCards();
if (data.bits) drawTree();
drawCharts();
