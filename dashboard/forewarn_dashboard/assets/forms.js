// Sends forms to the routes of actions.py, and does what they answer.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const dom = import("/assets/map/dom.mjs");

  async function send(form, submitter) {
    // Not form.dataset, which a field named "dataset" hides.
    const [action, question] = ["data-action", "data-ask"].map((name) => form.getAttribute(name));
    if (form.ariaBusy === "true" || (question && !confirm(question))) return;
    const problem = form.querySelector(":scope > .problem");
    const body = new FormData(form, submitter);
    const typed = window.forewarnTyped;
    if (typed.version(form)) body.set("version", typed.version(form));
    form.ariaBusy = "true";
    problem.textContent = "";
    document.getElementById("refused")?.remove();
    try {
      const response = await fetch(`/do/${action}`, { method: "POST", body });
      const answer = await response.json().catch(() => ({}));
      if (response.status === 401) typed.signIn();
      else if (answer.stale) await showWhatHappened(answer.detail, form);
      else if (response.ok && !answer.detail) await follow(answer, form);
      else problem.textContent = answer.detail ?? "Something went wrong, and nothing was changed.";
    } catch {
      problem.textContent = "Forewarn could not be reached, or the file has changed. Try again.";
    }
    form.ariaBusy = "false";
  }

  /** Above the page, since the form itself may be gone once it is drawn afresh. */
  async function showWhatHappened(detail, form) {
    const { element } = await dom;
    const note = element("div", { id: "refused", class: "callout warning" },
      `${detail} The page now shows that, and what you typed is kept. `,
      element("button", { class: "small", onclick: () => note.remove() }, "Dismiss"));
    document.getElementById("warnings").append(note);
    window.forewarnTyped.caughtUp(form);
    setProps("redraw", { data: Date.now() });
  }

  async function follow({ message, go, show, secret, version }, form) {
    window.forewarnTyped.forget(form);
    if (version) window.forewarnTyped.caughtUp(form, version);
    if (secret) await reveal(message, secret);
    else if (message && go) sessionStorage.setItem("message", message);
    else if (message) toast(message);
    if (go) return location.assign(go);
    const parts = Object.entries(show);
    for (const [id, children] of parts) setProps(id, { children });
    if (!parts.length) {
      form.reset();
      setProps("redraw", { data: Date.now() });
    }
  }

  let estimates = 0;
  async function estimate(form) {
    const action = form.querySelector("[data-estimate]")?.dataset.estimate;
    if (!action) return;
    const [body, turn] = [new FormData(form), ++estimates];
    for (const [name, value] of [...body]) if (value instanceof File) body.delete(name);
    const answer = await fetch(`/do/${action}`, { method: "POST", body })
      .then((response) => response.json()).catch(() => ({}));
    // An earlier answer may come after a later one. With no answer, no figure is better than a wrong one.
    if (turn === estimates) setProps(action, { children: answer.show?.[action] ?? "" });
  }

  async function toast(message) {
    const note = (await dom).element("div", {}, message);
    document.getElementById("toasts").append(note);
    setTimeout(() => note.remove(), 4000 + 50 * message.length);
  }

  async function reveal(message, secret) {
    const { element } = await dom;
    const text = element("code", { id: "secret" }, secret);
    const copy = async ({ target }) => {
      getSelection().selectAllChildren(text);
      await navigator.clipboard?.writeText(secret).then(() => (target.textContent = "Copied"), () => {});
    };
    const dialog = element("dialog", { "aria-label": message, onclose: () => dialog.remove() },
      element("p", {}, message), text,
      element("div", { class: "row" },
        element("button", { class: "primary", onclick: copy }, "Copy"),
        element("button", { onclick: () => dialog.close() }, "Done")));
    document.body.append(dialog);
    dialog.showModal();
  }

  document.addEventListener("submit", (event) => {
    if (!event.target.matches("[data-action]")) return;
    event.preventDefault();
    send(event.target, event.submitter);
  });

  document.addEventListener("change", ({ target }) => {
    if (target.dataset.go) location.assign(target.value);
    else if (target.closest("[data-send]") && target.form) send(target.form);
    else if (target.form) estimate(target.form);
  });

  const waiting = sessionStorage.getItem("message");
  sessionStorage.removeItem("message");
  if (waiting) toast(waiting);
})();
