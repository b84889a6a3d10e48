// Draws the charts of pipelines/report/charts with Plotly.
"use strict";

const Charts = (() => {
  const INK = "#1f2933";
  const BLUE = "#1c5d99";
  const RUST = "#b4491b";
  const GREY = "#6b7785";
  const ALTERNATIVES = [GREY, "#2a7f62", "#8a5aa8", "#b07d12", RUST];
  const DASHES = ["dash", "dot", "dashdot", "longdash", "longdashdot"];
  const LONGEST_NAME = 26;
  const PAPER_WIDTH = 680;
  const PAPER_HEIGHT = 285;

  // Plotly reads some HTML in names, and %{...} in hover text.
  const asText = (name) => name.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const shortened = (name) =>
    name.length > LONGEST_NAME ? `${name.slice(0, 11)}…${name.slice(12 - LONGEST_NAME)}` : name;

  const line = (color, more) => ({ mode: "lines", line: { color, width: 2, ...more } });
  const dots = (color, more) => ({ mode: "markers", marker: { color, size: 5, ...more } });

  // A tick at each start, and a thick line from there to the end.
  const outages = (color, size) => (series, _, told) => {
    const after = (start, hours) =>
      new Date(Date.parse(`${start.replace(" ", "T")}Z`) + hours * 3600e3).toISOString().slice(0, -1);
    return {
      x: series.x.flatMap((start, at) => [start, after(start, series.hours[at] ?? 0), null]),
      y: series.y.flatMap((lane) => [lane, lane, null]),
      customdata: told.flatMap((text) => [text, text, ""]),
      mode: "lines+markers",
      line: { color, width: size / 2, simplify: false },
      marker: {
        color, opacity: 1, symbol: "line-ns-open", line: { width: 1.5 },
        size: series.x.flatMap(() => [size, 0, 0]),
      },
    };
  };

  const STYLES = {
    points: () => dots(INK, { opacity: 0.75 }),
    suspensions: (series) => ({
      ...dots(GREY, { symbol: "triangle-up-open", size: 6 }),
      y: series.x.map(() => 0.025), yaxis: "y2", hovertemplate: "Suspended at %{x:,.4~r}<extra></extra>",
    }),
    steps: () => line(INK, { shape: "hv", width: 1.5 }),
    fit: () => line(BLUE),
    alternative: (_, nth) => line(ALTERNATIVES[nth % 5], { dash: DASHES[nth % 5], width: 1.5 }),
    band: (series) => ({ ...outline(series), fill: "toself", fillcolor: `${BLUE}22`, zorder: -1 }),
    forecast: (series) => ({
      ...line(RUST, { dash: "dot" }),
      error_y: {
        array: series.upper.map((upper, at) => upper - series.y[at]),
        arrayminus: series.lower.map((lower, at) => series.y[at] - lower),
        symmetric: false, color: RUST, thickness: 1, width: 2,
      },
    }),
    mark: () => dots(RUST, { symbol: "diamond", size: 10 }),
    bars: () => ({ type: "bar", orientation: "h", marker: { color: BLUE } }),
    failures: outages(RUST, 14),
    other_work: outages("#9aa5b1", 8),
  };

  function outline({ x, lower, upper }) {
    const known = x.map((_, at) => at).filter((at) => lower[at] !== null && upper[at] !== null);
    const back = [...known].reverse();
    return {
      x: [...known, ...back].map((at) => x[at]),
      y: [...known.map((at) => upper[at]), ...back.map((at) => lower[at])],
      mode: "none", hoverinfo: "skip", hovertemplate: null,
    };
  }

  function readings(series, axis) {
    const digits = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
    const write = {
      weibull: (hazard) => `${digits(-100 * Math.expm1(-hazard))}% failed`,
      percent: (share) => `${digits(100 * share)}%`,
      names: (lane) => asText(axis.ticks[lane][1]),
    }[axis.scale] ?? digits;
    return series.y?.map((value, at) => {
      const lasted = series.hours?.[at];
      return value === null ? "" : write(value) + (lasted ? `, ${digits(lasted)} hours` : "");
    });
  }

  function traces(chart) {
    const seen = {};
    const x = chart.x.scale === "date" ? "%{x|%Y-%m-%d}" : "%{x:,.4~r}";
    return chart.series.map((series) => {
      seen[series.style] = (seen[series.style] ?? -1) + 1;
      const told = readings(series, chart.y);
      return {
        name: asText(series.name), x: series.x, y: series.y,
        showlegend: series.style !== "band" || chart.series.length <= 3,
        customdata: told,
        hovertemplate: `${asText(series.name)}<br>${x}: %{customdata}<extra></extra>`,
        ...STYLES[series.style](series, seen[series.style], told),
      };
    });
  }

  function roundTicks([low, high]) {
    const first = 10 ** Math.floor(Math.log10(low));
    const steps = high / low < 12 ? [1, 2, 5] : [1, 3];
    return { tickvals: [1, 10, 100, 1000].flatMap((ten) => steps.map((step) => first * ten * step)) };
  }

  function axis({ title, scale, range, ticks }) {
    const isLog = scale === "log" || scale === "weibull";
    const decades = isLog ? Math.log10(range[1] / range[0]) : 0;
    return {
      title: { text: asText(title), standoff: 8, font: { size: 12 } },
      type: isLog ? "log" : scale === "date" ? "date" : "linear",
      range: isLog ? range.map(Math.log10) : range,
      rangemode: "tozero",
      tickvals: ticks?.map(([at]) => at),
      ticktext: ticks?.map(([, name]) => asText(shortened(name))),
      tickformat: { percent: "~%", log: ",~r", linear: ",~r" }[scale],
      tickangle: 0,
      ...(scale === "log" && {
        ...(decades < 2.4 ? roundTicks(range) : { dtick: Math.ceil(decades / 5) }),
        minor: { showgrid: decades < 6, gridcolor: "#f3f5f7", dtick: "D1" },
      }),
      gridcolor: "#e4e8ec", linecolor: "#c3cad2", zeroline: false, automargin: true,
    };
  }

  function draw(element, size = { width: element.clientWidth, height: element.clientHeight }) {
    const chart = JSON.parse(element.nextElementSibling.textContent);
    const layout = {
      ...size,
      font: { family: getComputedStyle(element).fontFamily, size: 11, color: "#3e4c59" },
      margin: { l: 44, r: 12, t: 8, b: 36 },
      xaxis: axis(chart.x),
      yaxis: axis(chart.y),
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      showlegend: chart.series.length > 1,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", font: { size: 10.5 } },
      hovermode: "closest",
      // On a phone, a drag has to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      modebar: { orientation: "v" },
    };
    Plotly.newPlot(element, traces(chart), layout, {
      displaylogo: false,
      showTips: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { filename: element.getAttribute("aria-label"), scale: 3 },
    });
    element.dataset.width = size.width;
  }

  const chartsOf = (page) => [...page.querySelectorAll(".chart")];

  return {
    // One chart a turn, so that the page answers while the rest are drawn.
    async show(page) {
      for (const element of chartsOf(page)) {
        if (page.hidden) return;
        if (Number(element.dataset.width) === element.clientWidth) continue;
        draw(element);
        await new Promise((resume) => setTimeout(resume));
      }
    },
    // The sizes of print.css, which does not apply yet when printing is announced.
    print(page) {
      for (const element of chartsOf(page)) {
        const width = element.closest(".wide") ? PAPER_WIDTH : PAPER_WIDTH / 2 - 6;
        draw(element, { width, height: PAPER_HEIGHT });
      }
    },
  };
})();
