// @ts-check
// Follows assets/app.js. Without it a browser still refuses an unreadable date, with a message of its own.

for (const marker of document.querySelectorAll("[data-largest-body]")) {
  const form = marker.closest("form");
  if (!form) continue;
  const largest = Number(marker.getAttribute("data-largest-body"));

  // A date that the browser cannot read would be sent as empty, and erase the stored one.
  form.noValidate = false;
  for (const input of form.querySelectorAll("input")) {
    if (input.type === "file") form.enctype = "multipart/form-data";
    input.addEventListener("invalid", () => complain(input, "This is incomplete, or no such date or time exists."));
    input.addEventListener("input", () => document.getElementById(`${input.id}-problem`)?.remove());
  }

  // The server does not read a larger request, and so could not give its text back.
  form.addEventListener("submit", (event) => {
    const sizes = [...new FormData(form)].map(([name, value]) => ({
      name,
      size: typeof value === "string" ? new URLSearchParams({ [name]: value }).toString().length : value.size,
    }));
    if (sizes.reduce((sum, { size }) => sum + size + 200, 0) <= largest) return;
    event.preventDefault();
    const field = form.elements.namedItem(sizes.reduce((one, other) => (other.size > one.size ? other : one)).name);
    if (!(field instanceof HTMLElement)) return;
    complain(field, "This is too large to be sent.");
    field.focus();
  });

  /**
   * @param {HTMLElement} field
   * @param {string} message
   */
  const complain = (field, message) => {
    const id = `${field.id}-problem`;
    document.getElementById(id)?.remove();
    field.after(Object.assign(document.createElement("p"), { id, className: "problem", role: "alert", textContent: message }));
  };
}
