// Says so when the page can no longer be kept up to date. An old "All clear" must not stand.
(() => {
  const [EVERY_MS, PATIENCE_MS] = [5000, 12000];
  const root = document.documentElement;
  const dom = import("/assets/map/dom.mjs");
  let heard = new Date();

  async function check() {
    const status = await fetch("/pulse", { signal: AbortSignal.timeout(PATIENCE_MS) })
      .then((response) => response.status, () => 0);
    if (status === 204) heard = new Date();
    await show(status);
    setTimeout(check, EVERY_MS);
  }

  async function show(status) {
    const cause = status === 204 ? "" : status === 401 ? "signed-out" : "away";
    if (cause === (root.dataset.outOfDate ?? "")) return;
    const { element } = await dom;
    document.getElementById("out-of-date")?.remove();
    if (!cause) return delete root.dataset.outOfDate;
    root.dataset.outOfDate = cause;
    const time = heard.toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
    const why = cause === "away"
      ? ["Forewarn cannot be reached. Trying again…"]
      : ["Your sign-in has ended. ", element("button", { onclick: window.forewarnTyped.signIn }, "Sign in again")];
    document.getElementById("warnings").prepend(
      element("div", { id: "out-of-date", class: "callout bad" },
        element("strong", {}, "This page is out of date."), ` It shows how things stood on ${time}. `, ...why));
  }

  setTimeout(check, EVERY_MS);
})();
