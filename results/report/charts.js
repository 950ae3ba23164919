// Draws the panels of chart.py with plotly.js, as SVG: no WebGL is needed.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);

const Charts = (() => {
  const COLOURS = ["#2563eb", "#0d9488", "#9333ea", "#ea580c", "#db2777", "#65a30d", "#0891b2", "#a16207",
    "#475569", "#f87171", "#a5b4fc", "#facc15"];
  const MARGIN = { l: 68, r: 14, t: 12, b: 46 };
  const PLOT_HEIGHT = 215;
  const EQUAL_PLOT_HEIGHT = 320;
  const LEGEND_ROW = 19;
  const FEW_POINTS = 40;
  const MOST_NAMED = 14;
  const timed = [];

  // plotly reads some HTML in its labels, and users' text must stay text.
  const literal = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const isText = (panel) => panel.series.some((series) => series.x.some((x) => typeof x === "string"));

  function traces(series, number, panel) {
    const color = series.colour ?? COLOURS[number % COLOURS.length];
    const text = isText(panel);
    const x = text ? series.x.map(literal) : series.x;
    const few = x.length <= FEW_POINTS && !panel.timed && !panel.equal_axes;
    const name = literal(series.name);
    const trace = {
      type: "scatter", x, y: series.y, name, legendgroup: name, meta: [name],
      mode: few ? "lines+markers" : "lines",
      line: { color, width: panel.series.length > 3 && !few ? 1.2 : 2 },
      marker: { color, size: 6 },
      hovertext: series.labels?.map(literal),
      hovertemplate: `${series.labels ? "%{hovertext}" : "%{x}"}: <b>%{y:.4~g}</b><extra>%{meta[0]}</extra>`,
    };
    if (series.style === "dots") {
      Object.assign(trace, { mode: "markers", marker: { color, size: x.length > 100 ? 3.5 : 7, opacity: 0.75 } });
    } else if (series.style === "thin") {
      trace.line.width = 0.7;
    } else if (series.style === "stack") {
      Object.assign(trace, { mode: "lines", stackgroup: "all", fillcolor: `${color}d0`, line: { color, width: 0, shape: "hv" } });
    } else if (series.style === "bars") {
      // A thousand bars would be a thousand elements, each thinner than a pixel.
      const area = { fill: "tozeroy", fillcolor: `${color}66`, line: { color, width: 1.5, shape: "hvh" } };
      Object.assign(trace, text ? { type: "bar", marker: { color } } : area);
    }
    if (!series.low || !series.high) return [trace];
    if (few) {
      const gap = (ends, sign) => ends.map((end, i) => (end === null || series.y[i] === null ? 0 : sign * (end - series.y[i])));
      trace.error_y = { array: gap(series.high, 1), arrayminus: gap(series.low, -1), color, thickness: 1.2, width: 4 };
      return [trace];
    }
    const edge = { type: "scatter", x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false, legendgroup: name };
    return [{ ...edge, y: series.low }, { ...edge, y: series.high, fill: "tonexty", fillcolor: `${color}26` }, trace];
  }

  function axis(title, log, range) {
    return {
      title: { text: literal(title), standoff: 8, font: { size: 12 } },
      type: log ? "log" : "linear",
      range: range ? range.map((end) => (log ? Math.log10(end) : end)) : undefined,
      gridcolor: "#eef1f5", linecolor: "#cbd5e1", showline: true, zeroline: false,
      exponentformat: "power", minexponent: range?.[1] < 0.01 ? 0 : 4, separatethousands: true,
      tickformat: log && range?.[0] >= 0.01 && range[1] < 1e4 ? "~g" : undefined,
      dtick: log && range && range[1] / range[0] < 1e6 ? 1 : undefined,
    };
  }

  const hasLegend = (panel) => panel.series.length > 1 && panel.series.length <= MOST_NAMED;

  // Room for the whole legend above the axes, and for the ticks' labels between each axis and its title.
  function margins(panel, width) {
    const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: `11.5px ${getComputedStyle(document.body).fontFamily}` });
    const widths = (texts) => texts.map((text) => pen.measureText(text).width);
    const margin = { ...MARGIN, autoexpand: false };
    const heights = panel.y_range ?? panel.series.flatMap((series) => [...series.y, ...(series.high ?? [])]);
    const top = heights.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
    const hasPowers = !panel.log_y && top > 0 && (top < 0.01 || top >= 1e4);
    margin.l = Math.max(MARGIN.l, 36 + widths([hasPowers ? "-1.25×10-44" : top >= 1e3 ? "-1,000" : "-0.015"])[0]);
    const inner = width - margin.l - margin.r;
    if (hasLegend(panel)) {
      const entries = widths(panel.series.map((series) => series.name)).map((each) => each + 46);
      const fit = entries.reduce((sum, each) => sum + each) <= inner;
      const abreast = fit ? entries.length : Math.max(1, Math.floor(inner / Math.max(...entries)));
      margin.t += LEGEND_ROW * Math.ceil(entries.length / abreast) + 4;
    }
    let tickangle = 0;
    if (isText(panel)) {
      const names = [...new Set(panel.series.flatMap((series) => series.x))];
      const longest = Math.max(...widths(names));
      const room = inner / names.length;
      tickangle = longest + 6 <= room ? 0 : room >= 18 ? -45 : -90;
      margin.b += Math.min(longest, 160) * Math.abs(Math.sin((tickangle * Math.PI) / 180));
    }
    return { margin, tickangle };
  }

  function layout(panel, width) {
    const { margin, tickangle } = margins(panel, width);
    // A name goes below those of the windows that start just before it.
    const crowd = (span, number) =>
      panel.windows.slice(0, number).filter((other) => Math.abs(other.start - span.start) < panel.x_range[1] / 4).length;
    const windows = panel.windows.map((span, number) => ({
      type: "rect", layer: "below", x0: span.start, x1: span.end, yref: "paper", y0: 0, y1: 1,
      fillcolor: "#f59e0b24", line: { width: 0 },
    }));
    const annotations = panel.windows.slice(0, MOST_NAMED).map((span, number) => ({
      text: literal(span.name), font: { size: 11, color: "#b45309" }, showarrow: false,
      x: span.start, xanchor: "left", yref: "paper", y: 1, yanchor: "top", yshift: -13 * crowd(span, number),
    }));
    const isLow = (y) => !panel.log_y && y < (panel.y_range?.[1] ?? 0) / 8;
    const rules = panel.rules.map((rule) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: rule.y, y1: rule.y,
      line: { color: rule.colour, width: 1.3, dash: "5px,4px" },
      label: {
        text: literal(rule.name), font: { size: 11, color: rule.colour },
        textposition: "end", yanchor: isLow(rule.y) || panel.log_y ? "bottom" : "top",
      },
    }));
    const xaxis = axis(panel.x_label, panel.log_x, panel.x_range);
    if (isText(panel)) Object.assign(xaxis, { type: "category", showgrid: false, tickangle });
    const yaxis = axis(panel.y_label, panel.log_y, panel.y_range);
    if (panel.equal_axes) Object.assign(yaxis, { scaleanchor: "x" });
    return {
      xaxis, yaxis, shapes: [...windows, ...rules], annotations,
      margin, height: margin.t + margin.b + (panel.equal_axes ? EQUAL_PLOT_HEIGHT : PLOT_HEIGHT),
      hovermode: "closest", barmode: "overlay", bargap: 0.25,
      showlegend: hasLegend(panel),
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", tracegroupgap: 0, maxheight: 1000, itemsizing: "constant", font: { size: 11 } },
      font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#475569" },
      paper_bgcolor: "#fff", plot_bgcolor: "#fff",
    };
  }

  async function draw(element) {
    const panel = DATA.panels[element.dataset.panel];
    const config = {
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
      toImageButtonOptions: { format: "svg", filename: panel.title },
    };
    const fitted = () => {
      const found = layout(panel, element.clientWidth);
      element.style.height = `${found.height}px`;
      return found;
    };
    await Plotly.newPlot(element, panel.series.flatMap((each, i) => traces(each, i, panel)), fitted(), config);
    element.closest(".card").querySelector(".save").onclick = () => Plotly.downloadImage(element, { ...config.toImageButtonOptions, width: element.clientWidth, height: element.clientHeight });
    window.addEventListener("resize", () => {
      const { margin, height, xaxis } = fitted();
      Plotly.relayout(element, { margin, height, width: element.clientWidth, "xaxis.tickangle": xaxis.tickangle });
    });
    if (!panel.timed) return;
    const cursor = element.appendChild(Object.assign(document.createElement("div"), { className: "cursor" }));
    timed.push({ element, cursor });
    element.on("plotly_click", (event) => Charts.onSeek(event.points[0].x));
    element.on("plotly_afterplot", () => Charts.mark(Charts.markedS));
  }

  // Puts a line at this time on every chart of time.
  function mark(timeS) {
    Charts.markedS = timeS;
    for (const { element, cursor } of timed) {
      const [from, to] = element.layout.xaxis.range;
      const share = (timeS - from) / (to - from);
      cursor.hidden = !(share > 0 && share < 1);
      const { l, r, t, b } = element.layout.margin;
      Object.assign(cursor.style, { top: `${t}px`, bottom: `${b}px`, left: `calc(${l}px + ${share} * (100% - ${l + r}px))` });
    }
  }

  // One at a time, so that the page answers while they are drawn.
  async function drawAll() {
    for (const element of document.querySelectorAll(".plot")) {
      await new Promise((resolve) => setTimeout(resolve));
      await draw(element);
    }
    mark(Charts.markedS);
    document.body.classList.add("drawn");
  }

  drawAll();
  return { mark, markedS: NaN, onSeek: () => {} };
})();
