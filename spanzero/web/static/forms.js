// Conveniences only: every form also works without them.
"use strict";

for (const input of document.querySelectorAll(".drop input")) {
  const zone = input.closest(".drop");
  const send = () => {
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    const label = zone.querySelector("strong");
    // The server would also refuse the upload, but its error page would not keep the form.
    if (size > 0.99 * input.dataset.limit) {
      label.textContent = `The upload is larger than the limit of ${input.dataset.limit / 1e6} MB. Upload only the log of this run.`;
      input.value = "";
    } else if (input.files.length) {
      label.textContent = "Uploading…";
      input.form.submit();
    }
  };
  input.addEventListener("change", send);
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    input.files = event.dataTransfer.files;
    send();
  });
}

// The server stores only the verdict that was shown. This marks it as out of date at once.
document.getElementById("sheet")?.addEventListener("input", (event) => {
  if (!event.target.name || event.target.name.startsWith("view:")) return;
  document.getElementById("stale")?.removeAttribute("hidden");
  document.getElementById("verdict")?.classList.add("stale");
  document.querySelector("button[value=store]")?.setAttribute("disabled", "");
});

const row = document.getElementById(document.querySelector("[data-row]")?.dataset.row || "none");
const target = document.querySelector("[data-focus]");
if (target) {
  target.focus();
  target.scrollIntoView();
} else {
  row?.querySelector("input:not([type=hidden], [type=checkbox]), select, button")?.focus();
}
