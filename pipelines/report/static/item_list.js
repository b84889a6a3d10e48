// The searchable, sortable list of items. Names reach the page only as text nodes.
"use strict";

const ItemList = (() => {
  const page = document.getElementById("items");
  if (!page) return null;
  const ROWS_AT_A_TIME = 200;
  const SEPARATOR = " > ";
  const { columns, rows, labels } = JSON.parse(page.querySelector("script").textContent);
  const items = rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));
  const form = page.querySelector("form");
  const headings = [...page.querySelectorAll("th")];
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  let order = { column: "place", sign: 1 };
  let limit = ROWS_AT_A_TIME;

  const isUnnamed = (item) => item.path.every((name) => name === "(unspecified)");
  const nameOf = (item) =>
    !item.level ? "Whole system" : isUnnamed(item) ? "No component named" : item.item;
  const number = (value) => value?.toLocaleString("en", { maximumSignificantDigits: 10 }) ?? "–";

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function inTreeOrder(a, b) {
    if (a.fleet !== b.fleet) return byName(a.fleet, b.fleet) || (a.fleet < b.fleet ? -1 : 1);
    const at = a.path.findIndex((name, depth) => name !== b.path[depth]);
    return at < 0 || at >= b.path.length ? a.level - b.level : byName(a.path[at], b.path[at]);
  }

  function inChosenOrder(a, b) {
    const [x, y] = [a[order.column], b[order.column]];
    if (x === null || y === null) return (x === null) - (y === null);
    return order.sign * (typeof x === "string" ? byName(x, y) : x - y) || a.place - b.place;
  }

  function matching() {
    const { words, fleet, level, stream } = Object.fromEntries(new FormData(form));
    const wanted = words.toLowerCase().split(/\s+/);
    return items.filter(
      (item) =>
        item.stream === stream &&
        (!fleet || item.fleet === fleet) &&
        (!level || item.level === Number(level)) &&
        wanted.every((word) => item.words.includes(word)),
    );
  }

  function link(item, isTree) {
    const name = isTree && item.level > 1 ? item.path.at(-1) : nameOf(item);
    const made = element("a", { href: `#item-${item.number}` }, name);
    made.classList.toggle("undrawn", !document.getElementById(`item-${item.number}`));
    made.style.marginLeft = isTree ? `${1.2 * item.level}em` : "";
    return made;
  }

  const CELLS = {
    place: (item, isTree) => [link(item, isTree)],
    fleet: (item) => [item.fleet],
    n_occurrences: (item) => [number(item.n_occurrences)],
    down_hours: (item) => [number(item.down_hours)],
    beta: ({ beta, beta_lower: lower, beta_upper: upper }) => {
      if (beta === null) return ["–"];
      const bounds = ` (${lower?.toFixed(2) ?? "?"} to ${upper?.toFixed(2) ?? "?"})`;
      return [beta.toFixed(2), element("span", { className: "quiet" }, bounds)];
    },
    eta: ({ eta, unit }) => {
      if (eta === null) return ["–"];
      const written = eta < 1e10 ? number(eta) : eta.toExponential(1);
      return [written, element("span", { className: "quiet" }, ` ${unit}`)];
    },
    reading: (item) =>
      item.tags.map((code) => element("span", { className: `tag ${code}` }, labels[code])),
    action: (item) => [labels[item.action] ?? ""],
  };

  function render() {
    const found = matching().sort(inChosenOrder);
    const { words, level } = form.elements;
    const isTree = order.column === "place" && order.sign > 0 && !words.value && !level.value;
    const row = (item) =>
      element(
        "tr",
        { className: isTree && !item.level ? "chosen" : "" },
        ...headings.map(({ className, dataset }) =>
          element("td", { className }, ...CELLS[dataset.sort](item, isTree)),
        ),
      );
    page.querySelector("tbody").replaceChildren(...found.slice(0, limit).map(row));
    page.querySelector("[role=status]").textContent = found.length
      ? `Showing ${number(Math.min(limit, found.length))} of ${number(found.length)}.`
      : "No item matches.";
    page.querySelector(".more").hidden = found.length <= limit;
    for (const heading of headings) {
      const direction = order.sign > 0 ? "ascending" : "descending";
      heading.ariaSort = heading.dataset.sort === order.column ? direction : null;
    }
  }

  function offer(name, label) {
    const values = [...new Set(items.map((item) => item[name]))].sort(byName);
    form.elements[name].append(...values.map((value) => new Option(label(value), value)));
    form.elements[name].hidden = values.length < 2;
  }

  for (const item of items) {
    item.path = item.level ? item.item.split(SEPARATOR) : [];
    const pattern = item.stream === "failure" ? new Set([item.reading, item.trend]) : [];
    item.tags = [...pattern, item.status].filter((code) => labels[code]);
    const told = [...item.tags, item.action].map((code) => labels[code]);
    item.words = [item.fleet, nameOf(item), ...told].join(" ").toLowerCase();
  }
  items.sort(inTreeOrder).forEach((item, place) => (item.place = place));
  offer("fleet", (fleet) => fleet);
  offer("level", (level) => (level ? `Level ${level}` : "Whole systems"));
  const streams = new Set(items.map((item) => item.stream));
  form.elements.stream.hidden = streams.size < 2;
  if (!streams.has("failure")) form.elements.stream.value = "event";

  form.addEventListener("submit", (submit) => submit.preventDefault());
  form.addEventListener("input", () => {
    limit = ROWS_AT_A_TIME;
    render();
  });
  page.querySelector(".more").addEventListener("click", () => {
    limit += ROWS_AT_A_TIME;
    render();
  });
  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const column = heading.dataset.sort;
      const first = heading.className === "n" ? -1 : 1;
      order = { column, sign: column === order.column ? -order.sign : first };
      render();
    });
  }
  render();

  return {
    undrawnPage(wanted) {
      const item = items.find((each) => each.number === wanted);
      if (!item) return page;
      const quoted = (name) => `'${name.replaceAll("'", "'\\''")}'`;
      const stream = item.stream === "event" ? " --stream event" : "";
      const undrawn = document.getElementById("undrawn");
      undrawn.querySelector(".crumb").textContent = `Fleet ${item.fleet}`;
      undrawn.querySelector("h2").textContent = nameOf(item);
      undrawn.querySelector("pre").textContent =
        `downlog plot --fleet=${quoted(item.fleet)}${stream} -- DIR ${quoted(item.item)}`;
      return undrawn;
    },
  };
})();
