// Sorting tables and filtering verdicts. The page reads without either.
(() => {
  // The number that a cell begins with, as in "1,234", "3e-05 [0.2]", "2=" or "≥ 40".
  const number = (text) => parseFloat(text.replace(/^[<>≤≥\s]+|,/g, "").replace("−", "-").replace(/^(-?)inf/, "$1Infinity"));

  function compare(a, b, sign) {
    if (a === "–" || b === "–") return (a === "–") - (b === "–");
    const [x, y] = [number(a), number(b)];
    if (isNaN(x) !== isNaN(y)) return isNaN(x) - isNaN(y);
    return sign * (isNaN(x) ? a.localeCompare(b, "en", { numeric: true }) : (x > y) - (x < y));
  }

  for (const table of document.querySelectorAll("table")) {
    const body = table.tBodies[0], original = [...body.rows], headers = [...table.tHead.rows[0].cells];
    headers.forEach((header, column) => {
      const button = Object.assign(document.createElement("button"), { type: "button", title: "Sort" });
      button.append(...header.childNodes);
      header.append(button);
      header.addEventListener("click", () => {
        const order = { null: "ascending", ascending: "descending" }[header.getAttribute("aria-sort")];
        headers.forEach((other) => other.removeAttribute("aria-sort"));
        const rows = [...original], text = (row) => row.cells[column].textContent;
        if (order) {
          header.setAttribute("aria-sort", order);
          rows.sort((a, b) => compare(text(a), text(b), order === "ascending" ? 1 : -1));
        }
        body.append(...rows);
      });
    });
  }

  const filters = [...document.querySelectorAll("#filters button")];
  for (const filter of filters) {
    filter.addEventListener("click", () => {
      const chosen = filter.getAttribute("aria-pressed") === "true" ? null : filter.dataset.verdict;
      filters.forEach((other) => other.setAttribute("aria-pressed", other.dataset.verdict === chosen));
      for (const claim of document.querySelectorAll(".claims li")) {
        claim.hidden = chosen !== null && claim.dataset.verdict !== chosen;
      }
      for (const section of document.querySelectorAll(".rulings")) {
        section.hidden = !section.querySelector("li:not([hidden])");
      }
    });
  }
})();
