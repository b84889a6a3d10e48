// Shows the page that the address names, and only that one.
"use strict";

(() => {
  const pages = [...document.querySelectorAll(".page")];
  const scrolled = new Map();
  let current;

  function named(id) {
    const page = pages.find((each) => each.id === id && id !== "undrawn");
    if (page || !id.startsWith("item-") || typeof ItemList === "undefined") return page;
    return ItemList?.undrawnPage(Number(id.slice("item-".length)));
  }

  function show() {
    scrolled.set(current, scrollY);
    current = named(location.hash.slice(1)) ?? pages[0];
    for (const page of pages) page.hidden = page !== current;
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.hash === `#${current.dataset.under ?? current.id}` ? "page" : null;
    }
    scrollTo(0, current.id === "items" ? (scrolled.get(current) ?? 0) : 0);
    Charts.show(current);
  }

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(() => matchMedia("print").matches || Charts.show(current), 200);
  });
  addEventListener("beforeprint", () => Charts.print(current));
  addEventListener("afterprint", () => Charts.show(current));
  addEventListener("hashchange", show);
  show();
})();
