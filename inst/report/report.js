// Makes each heading of a full table a button that sorts by it. Every cell carries the rank of its value, so no
// text is parsed. A cell with no value has no rank, and goes last either way.
document.querySelectorAll(".sortable th").forEach(function (heading) {
  const table = heading.closest("table");
  const button = document.createElement("button");
  button.type = "button";
  button.textContent = heading.textContent;
  // A browser leaves buttons out of the headings that it repeats on each printed page, so the text is kept too.
  const printed = document.createElement("span");
  printed.textContent = heading.textContent;
  heading.replaceChildren(button, printed);
  button.addEventListener("click", function () {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const key = function (row) {
      const rank = row.cells[heading.cellIndex].dataset.rank;
      return rank === "" ? Number.MAX_SAFE_INTEGER : sign * Number(rank);
    };
    const body = table.tBodies[0];
    const rows = Array.from(body.rows).sort(function (a, b) { return key(a) - key(b); });
    body.replaceChildren();
    rows.forEach(function (row) { body.appendChild(row); });
    table.querySelectorAll("th").forEach(function (other) { other.removeAttribute("aria-sort"); });
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
});
