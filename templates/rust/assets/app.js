// @ts-check
// Pages work without this, but for the search box that stands in for a very long dropdown.

for (const form of document.querySelectorAll("form")) {
  form.addEventListener("submit", (event) => {
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) event.preventDefault();
  });
}

for (const box of document.querySelectorAll("input")) {
  const select = document.getElementById(box.getAttribute("aria-controls") ?? "");
  if (!(select instanceof HTMLSelectElement)) continue;
  box.addEventListener("input", () => offerMatches(box, select));
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    select.focus();
  });
}

// A plain click toggles one option, and does not drop all the others.
for (const select of document.querySelectorAll("select")) {
  select.addEventListener("mousedown", (event) => {
    if (!select.multiple || event.shiftKey || !(event.target instanceof HTMLOptionElement)) return;
    event.preventDefault();
    const top = select.scrollTop;
    event.target.selected = !event.target.selected;
    select.focus();
    requestAnimationFrame(() => select.scrollTo({ top }));
  });
}

// A long menu opens at the current table.
const current = document.querySelector("nav [aria-current]");
if (current instanceof HTMLElement && current.parentElement) {
  const [menu, item] = [current.parentElement.getBoundingClientRect(), current.getBoundingClientRect()];
  current.parentElement.scrollBy(item.right - menu.left - menu.width / 2, item.bottom - menu.top - menu.height / 2);
}

const firstMistake = document.querySelector("[aria-invalid]");
if (firstMistake instanceof HTMLElement) firstMistake.focus();

/**
 * Replaces the options that are not chosen with the rows that match what was typed.
 * @param {HTMLInputElement} box
 * @param {HTMLSelectElement} select
 */
async function offerMatches(box, select) {
  const { url, value = "", label = "" } = box.dataset;
  const typed = box.value;
  const response = await fetch(`${url}.json?${new URLSearchParams({ q: typed, sort: label })}`);
  /** @type {Record<string, unknown>[]} */
  const rows = response.ok ? (await response.json()).data : [];
  if (typed !== box.value) return;

  const kept = [...select.options].filter((option) => option.selected || !option.value);
  const matches = rows.map((row) => new Option(String(row[label] ?? row[value]), String(row[value])));
  select.replaceChildren(...kept, ...matches.filter((match) => kept.every((option) => option.value !== match.value)));
  if (!select.multiple) select.size = Math.min(select.length, 8);
}
