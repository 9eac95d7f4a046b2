// Keeps what the reader has chosen in the page's address, so that Back, a reload and a sent link
// show the same. The address also names the section of the last link, so that Back returns from it.

const addressParts = () => new URLSearchParams(location.hash.slice(1));

// With nothing chosen, a section's address is its plain id.
const sectionInAddress = () => byId(addressParts().get("section") ?? location.hash.slice(1));

// `parts` are pairs of a key and a value, for only what differs from the page as it was written.
function writeAddress(parts, section = null) {
  const named = section === null ? parts : [...parts, ["section", section]];
  const address =
    section !== null && !parts.length ? section : new URLSearchParams(named).toString();
  if (address !== location.hash.slice(1)) history.pushState({visited: true}, "", `#${address}`);
}

// `view` has `parts()`, for `writeAddress`, and `show(given)`, which takes the view from the
// address's parts. Its `landing()` gives the element at which an address opens, or null for the top
// of the page.
function followAddress(view) {
  function arrive() {
    view.show(addressParts());
    // Where the reader has been before, the browser restores the place on the page itself.
    if (history.state?.visited) return;
    history.replaceState({visited: true}, "");
    view.landing()?.scrollIntoView();
  }
  document.addEventListener("click", event => {
    const link = event.target.closest('a[href^="#"]:not([data-select])');
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    writeAddress(view.parts(), link.hash.slice(1));
    byId(link.hash.slice(1)).scrollIntoView();
  });
  addEventListener("popstate", arrive);
  arrive();
}
