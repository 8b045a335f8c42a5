// Draws each step's window on the trace. Dragging one only changes its From and To inputs.
"use strict";

const trace = document.getElementById("trace");
if (trace) drawWindows(trace.querySelector("svg"), Number(trace.dataset.clock));

function drawWindows(svg, startClock) {
  const { low, high, left, right, top, bottom } = Object.fromEntries(
    Object.entries(svg.dataset).map(([name, text]) => [name, Number(text)]),
  );
  const perPixel = (high - low) / (right - left);
  const xOf = (seconds) => Math.min(right, Math.max(left, left + (seconds - low) / perPixel));
  const pointed = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()).x;
  const set = (element, attributes) => {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const add = (parent, tag, attributes) =>
    parent.appendChild(set(document.createElementNS(svg.namespaceURI, tag), attributes));

  function secondsIn(input) {
    const clock = input.value.match(/(\d+):(\d\d):(\d\d(?:\.\d+)?)/);
    if (!clock) return input.value.trim() ? Number(input.value) : NaN;
    return (clock[1] * 3600 + clock[2] * 60 + Number(clock[3]) - startClock + 86400) % 86400;
  }

  for (let step = 0; document.getElementById(`step.${step}.from`); step++) {
    const ends = ["from", "to"].map((end) => document.getElementById(`step.${step}.${end}`));
    const group = add(svg, "g", { class: "window", "data-step": step + 1 });
    const [body, ...edges] = ["body", "edge", "edge"].map((kind) =>
      add(group, "rect", { class: kind, y: top, height: bottom - top }),
    );
    const label = add(group, "text", { y: top - 5 });
    label.textContent = step + 1;

    const draw = () => {
      const [from, to] = ends.map((input) => xOf(secondsIn(input)));
      group.style.display = to > from ? "" : "none";
      if (!(to > from)) return;
      set(body, { x: from, width: to - from });
      set(edges[0], { x: from - 8, width: 10 });
      set(edges[1], { x: to - 2, width: 10 });
      set(label, { x: (from + to) / 2 });
    };
    for (const input of ends) {
      input.addEventListener("input", () => {
        document.getElementById(`step.${step}:mean`).textContent = "…";
        draw();
      });
    }
    draw();

    group.addEventListener("pointerdown", (down) => {
      const moved = edges.includes(down.target) ? [edges.indexOf(down.target)] : [0, 1];
      const before = ends.map(secondsIn);
      const scale = perPixel < 0.2 ? 10 : 1;
      group.setPointerCapture(down.pointerId);
      group.onpointermove = (event) => {
        const shift = Math.round((pointed(event) - pointed(down)) * perPixel * scale) / scale;
        const after = before.map((at, end) => (moved.includes(end) ? at + shift : at));
        if (after[0] < 0 || after[1] <= after[0]) return;
        for (const end of moved) {
          ends[end].value = Number(after[end].toFixed(6));
          ends[end].dispatchEvent(new Event("input", { bubbles: true }));
        }
      };
      group.onlostpointercapture = () => (group.onpointermove = null);
    });
  }
}
