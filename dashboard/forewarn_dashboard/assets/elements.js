// The browser halves of elements.py.
(() => {
  const { createElement, useEffect, useRef } = window.React;

  function Native({ tag, attributes, children }) {
    // React heeds a field's default only when it makes the field.
    const key = JSON.stringify([attributes.defaultValue, attributes.defaultChecked]);
    return createElement(tag, { ...attributes, key }, ...(children == null ? [] : [children].flat()));
  }

  function StillMap({ id, drawing, picked, setProps }) {
    const container = useRef(null);
    const drawn = useRef(null);
    useEffect(() => {
      const map = import("/assets/map/still.mjs").then(({ draw }) =>
        container.current && draw(container.current, drawing, (id) => setProps({ picked: id })));
      drawn.current = map;
      return () => map.then((still) => still?.remove());
    }, [drawing]);
    useEffect(() => {
      drawn.current.then((still) => still?.pick(picked));
    }, [picked, drawing]);
    return createElement("div", { id, ref: container, className: "still-map" });
  }

  function Viewer({ view, setProps }) {
    useEffect(() => {
      import("/assets/map/viewer.mjs").then(({ open }) => open(view, (selection) => setProps({ selection })));
    }, []);
    return null;
  }

  window.forewarn = { Native, StillMap, Viewer };
})();
