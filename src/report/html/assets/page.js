/* global document, matchMedia */

// The page is whole without this script, which only hides, opens and highlights.

function enableSearch() {
  const input = document.getElementById("search");
  const cards = [...document.querySelectorAll(".facet")].map((card) => ({
    card,
    wasOpen: card.open,
    names: card.dataset.names.toLowerCase(),
    rows: [...card.querySelectorAll(".functions li")].map((row) => ({ row, text: row.textContent.toLowerCase() })),
  }));
  const total = cards.reduce((sum, { rows }) => sum + rows.length, 0).toLocaleString("en-US");

  function filter() {
    const terms = termsOf(input.value);
    let matches = 0;
    for (const { card, wasOpen, names, rows } of cards) {
      for (const { row, text } of rows)
        row.hidden = !terms.every((term) => text.includes(term) || names.includes(term));
      const shown = rows.filter(({ row }) => !row.hidden).length;
      card.hidden = shown === 0;
      card.open = terms.length > 0 || wasOpen;
      matches += shown;
    }
    document.getElementById("matches").value = terms.length > 0 ? `${matches.toLocaleString("en-US")} of ${total}` : "";
  }

  input.parentElement.hidden = false;
  input.addEventListener("input", filter);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input) return;
    event.preventDefault();
    input.focus();
  });
  // A link must reach its card even while a search hides it, or it is folded.
  document.addEventListener("click", (event) => {
    const id = event.target.closest("a")?.getAttribute("href").slice(1);
    const card = id && document.querySelector(`details#${id}`);
    if (!card) return;
    if (card.hidden) {
      input.value = "";
      filter();
    }
    card.open = true;
  });
}

/** Calldata stands for its selector, and `uint` in a signature for `uint256`. */
function termsOf(query) {
  return query
    .toLowerCase()
    .replace(/\b(0x[\da-f]{8})(?:[\da-f]{64})+\b/g, "$1")
    .replace(/\s*,\s*/g, ",")
    .replace(/\b(u?int)(?=[,)[])/g, "$1256")
    .split(/\s+/)
    .filter(Boolean);
}

function enableHighlights() {
  const picture = document.querySelector(".picture");
  const parts = [...picture.querySelectorAll("[data-lit-by]")].map((part) => [part, part.dataset.litBy.split(" ")]);
  const light = (id) => {
    picture.classList.toggle("focused", id !== undefined);
    for (const [part, ids] of parts) part.classList.toggle("lit", ids.includes(id));
  };
  for (const type of ["pointerover", "focusin"])
    picture.addEventListener(type, (event) => light(event.target.closest("[data-node]")?.dataset.node));
  for (const type of ["pointerleave", "focusout"]) picture.addEventListener(type, () => light(undefined));
}

function enableThemeSwitch() {
  const button = document.getElementById("theme");
  const { dataset } = document.documentElement;
  button.hidden = false;
  button.addEventListener("click", () => {
    const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = isDark ? "light" : "dark";
  });
}

enableSearch();
enableHighlights();
enableThemeSwitch();
