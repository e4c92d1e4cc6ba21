// The tables: sorting, filtering, details, printing, and their link to the 3D view.
"use strict";

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// The counterpart of `packed` in page.py: a JSON header and a body of bytes.
async function unpack(name) {
  const text = atob(one(`#packed-${name}`).textContent);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const whole = await new Response(stream).arrayBuffer();
  const length = new DataView(whole).getUint32(0, true);
  return [JSON.parse(new TextDecoder().decode(new Uint8Array(whole, 4, length))), whole.slice(4 + length)];
}

(async () => {
  const [details] = await unpack("details");
  const partChoice = one("#part");
  const viewer = one("#view") ? await createViewer(one("#view"), unpack, featureChosen) : null;
  const currentPart = () => one(`.part[data-part="${partChoice.selectedIndex}"]`);
  const featuresOf = (row) => row.dataset.features.split(" ").filter(Boolean).map(Number);

  async function showPart(index) {
    partChoice.selectedIndex = index;
    for (const part of all(".part")) part.classList.toggle("away", part !== currentPart());
    deselect();
    fitTables();
    await viewer?.showPart(index);
  }

  function deselect() {
    for (const row of all(".selected, .related")) row.classList.remove("selected", "related");
    for (const row of all(".detail:not(.printed)")) row.remove();
    viewer?.select([], -1);
  }

  // The details are markup that the report's writer made, with every name in it escaped.
  function addDetails(row, classes) {
    const added = document.createElement("tr");
    added.className = classes;
    const plots = featuresOf(row).slice(0, 2).map((feature) => details[`f${row.closest(".part").dataset.part}-${feature}`]);
    const cell = Object.assign(added.insertCell(), { colSpan: row.cells.length, innerHTML: details[row.id] ?? "" });
    (one(".columns", cell) ?? cell).insertAdjacentHTML("beforeend", plots.join(""));
    if (cell.firstChild) row.after(added);
  }

  async function select(row, scroll) {
    const part = Number(row.closest(".part").dataset.part);
    if (part !== partChoice.selectedIndex) await showPart(part);
    const before = row.getBoundingClientRect().top;
    deselect();
    row.hidden = false;
    row.classList.add("selected");
    addDetails(row, "detail");
    if (!row.id) row.closest("details").open = true;
    viewer?.select(featuresOf(row), row.id ? Number(row.id.split("-")[1]) : -1);
    if (scroll) row.scrollIntoView({ block: "nearest" });
    else window.scrollBy(0, row.getBoundingClientRect().top - before);
  }

  // A feature selects its gravest value. Choosing it again steps through its other values.
  async function featureChosen(feature) {
    if (feature < 0) return deselect();
    const own = (selector) => all(selector, currentPart()).filter((row) => featuresOf(row).includes(feature));
    const gravity = (row) => Number(row.lastChild.dataset.key) - row.classList.contains("attention") / 2;
    const values = own("tr.value").sort((a, b) => gravity(a) - gravity(b));
    const rows = values.length ? values : own("tr.feature");
    await select(rows[(rows.indexOf(one("tr.selected")) + 1) % rows.length], true);
    for (const row of rows) row.classList.add("related");
  }

  function sortBy(heading) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const body = heading.closest("table").tBodies[0];
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const open = one(".detail", body);
    open?.remove();
    const keyed = [...body.rows].map((row) => {
      const cell = row.cells[heading.cellIndex];
      return { row, key: cell.dataset.key ?? cell.textContent };
    });
    const numeric = keyed.every(({ key }) => !Number.isNaN(Number(key)));
    const compare = numeric ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    keyed.sort((a, b) => (a.key === "") - (b.key === "") || sign * compare(a.key, b.key));
    for (const { row } of keyed) body.append(row);
    if (open) one(".selected", body).after(open);
  }

  function filter() {
    const [wanted, only] = [one("#search").value.toLowerCase(), one("#only").checked];
    deselect();
    for (const row of all("tr.value")) {
      const named = `${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase().includes(wanted);
      row.hidden = !named || (only && !row.classList.contains("attention"));
    }
  }

  // The row of the part that lies under the pointer, in a chart across the parts.
  function rowInChart(event) {
    const chart = event.target.closest(".run svg");
    if (!chart) return null;
    const [box, indices] = [chart.getBoundingClientRect(), chart.closest("tr").dataset.rows.split(",")];
    const part = Math.floor(((event.clientX - box.left) / box.width) * indices.length);
    return document.getElementById(`v${part}-${indices[part]}`);
  }

  function activate(event) {
    const near = (selector) => event.target.closest(selector);
    if (near(".sortable > thead th")) sortBy(near("th"));
    else if (near("a[href^='#v']")) {
      event.preventDefault();
      select(one(near("a").hash), true);
    } else if (near("tr.series")) select(rowInChart(event) ?? one(`#${near("tr").dataset.worst}`), true);
    else if (near("tr.selected")) deselect();
    else if (near("tr.value, tr.feature")) select(near("tr"), false);
  }

  document.addEventListener("click", activate);
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") deselect();
    if (event.key === "Enter" && event.target.matches("tr, th")) activate(event);
  });
  one(".across")?.addEventListener("mousemove", (event) => {
    const row = rowInChart(event);
    const said = row ? [one("h3", row.closest(".part")), row.cells[4], row.cells[7]] : [];
    event.currentTarget.title = said.map((each) => each.firstChild?.textContent ?? "").join(" ");
  });
  partChoice.addEventListener("change", () => showPart(partChoice.selectedIndex));
  one("#search").addEventListener("input", filter);
  one("#only").addEventListener("change", filter);
  one("#print").addEventListener("click", () => window.print());

  // Where a table is wider than its place, it takes room from the view, then does without its chart, and then scrolls.
  // It never runs under the view.
  function fitTables() {
    const sections = all(".rest > section");
    const overflows = (section) => section.scrollWidth > section.clientWidth;
    for (const each of [document.body, ...sections]) each.classList.remove("small-view", "tight", "too-wide");
    document.body.classList.toggle("small-view", sections.some(overflows));
    for (const section of sections) for (const step of ["tight", "too-wide"]) section.classList.toggle(step, overflows(section));
  }
  window.addEventListener("resize", fitTables);

  let opened = [];
  window.addEventListener("beforeprint", () => {
    const wanted = one("#printed").value;
    for (const row of all(".printed")) row.remove();
    for (const row of all({ all: "tr.value", attention: "tr.attention" }[wanted] ?? ":not(*)")) {
      addDetails(row, "detail printed");
    }
    opened = wanted === "all" || partChoice.length === 1 ? all(".features:not([open])") : [];
    for (const each of opened) each.open = true;
  });
  window.addEventListener("afterprint", () => {
    for (const row of all(".printed")) row.remove();
    for (const each of opened) each.open = false;
  });

  await showPart(partChoice.selectedIndex);
  document.body.dataset.ready = "true";
})();
