// Keeps a run's page up to date. The run itself continues on the server.
"use strict";

const shown = new Map();
for (const part of document.getElementById("run").children) shown.set(part.id, part.outerHTML);

// The question gets the focus and not its button, so that a stray Enter answers nothing.
function focusPrompt() {
  const prompt = document.querySelector("#run-now.asks");
  if (!prompt || document.activeElement.closest("#run-controls")) return;
  prompt.tabIndex = -1;
  (prompt.querySelector("[name=answer]") || prompt).focus();
}

async function refresh() {
  try {
    const response = await fetch(`${location.pathname}?part=true`, { signal: AbortSignal.timeout(5000) });
    if (response.redirected) location.reload();
    if (!response.ok) throw new Error(response.statusText);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of [...fresh.body.children]) {
      if (shown.get(part.id) === part.outerHTML) continue;
      shown.set(part.id, part.outerHTML);
      const old = document.getElementById(part.id);
      // The confirmation of Abort stays open while the buttons beside it change.
      if (old.querySelector("details[open]")) part.querySelector("details")?.setAttribute("open", "");
      old.replaceWith(part);
      if (part.id === "run-now") focusPrompt();
    }
    document.getElementById("lost").hidden = true;
  } catch {
    document.getElementById("lost").hidden = false;
  }
  setTimeout(refresh, document.getElementById("run-head").dataset.running ? 300 : 3000);
}

focusPrompt();
refresh();
