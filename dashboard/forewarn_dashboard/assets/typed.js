// Keeps what was typed into a form until it is saved: through a redraw, and through a sign-in.
(() => {
  const STORED = `typed ${location.pathname}${location.search}`;
  const UNKEPT = ["hidden", "password", "file"];
  // By form: the values by field, and the version of the thing on the page when typing began.
  const typed = new Map(JSON.parse(sessionStorage.getItem(STORED) ?? "[]"));
  sessionStorage.removeItem(STORED);
  const restored = new WeakSet();

  const isTicked = (field) => ["checkbox", "radio"].includes(field.type);
  const fieldKey = (field) => (field.type === "checkbox" ? `${field.name}=${field.value}` : field.name);
  const hidden = (form) => [...form.querySelectorAll(":scope > [type=hidden]")];
  const versionField = (form) => hidden(form).find(({ name }) => name === "version");
  const subject = (form) => hidden(form).filter(({ name }) => ["id", "dataset", "monitor"].includes(name))
    .map(({ value }) => value).join(" ");
  const formKey = (form) => `${form.getAttribute("data-action")} ${subject(form)}`;
  const typedInto = (form) => [...form.querySelectorAll("[name]")].filter((field) =>
    !UNKEPT.includes(field.type) && Object.hasOwn(typed.get(formKey(form))?.values ?? {}, fieldKey(field)));

  document.addEventListener("input", ({ target: field }) => {
    const form = field.closest("[data-action]");
    if (!form || !field.name || UNKEPT.includes(field.type)) return;
    const entry = typed.get(formKey(form)) ?? { values: {} };
    entry.version ??= versionField(form)?.value;
    entry.values[fieldKey(field)] = field.type === "checkbox" ? field.checked : field.value;
    typed.set(formKey(form), entry);
    restored.add(field);
  });

  function restore(field, value) {
    restored.add(field);
    if (isTicked(field)) field.checked = field.type === "radio" ? field.value === value : value;
    else field.value = value;
    const fold = field.closest("details");
    if (fold) fold.open = true;
  }

  new MutationObserver(() => {
    if (!typed.size) return;
    for (const form of document.querySelectorAll("[data-action]")) {
      const values = typed.get(formKey(form))?.values ?? {};
      for (const field of typedInto(form)) {
        if (!restored.has(field)) restore(field, values[fieldKey(field)]);
      }
    }
  }).observe(document.documentElement, { childList: true, subtree: true });

  window.forewarnTyped = {
    /** What the user had seen when they began. A redraw since then must not speak for them. */
    version: (form) => (typedInto(form).length && typed.get(formKey(form)).version) || versionField(form)?.value,

    /** They now know of the present version, which is given if it is their own work. */
    caughtUp(form, version) {
      for (const other of document.querySelectorAll("[data-action]")) {
        if (subject(other) !== subject(form) || !versionField(other)) continue;
        delete typed.get(formKey(other))?.version;
        if (version) versionField(other).value = version;
      }
    },

    forget: (form) => typed.delete(formKey(form)),

    signIn() {
      sessionStorage.setItem(STORED, JSON.stringify([...typed]));
      location.assign(`/sign-in?${new URLSearchParams({ then: location.pathname + location.search })}`);
    },
  };
})();
