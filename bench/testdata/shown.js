/**
 * Resolves once the page's heading has this word. A reload of the page rejects it.
 * @param {string} word
 * @returns {Promise<void>}
 */
globalThis.shown = (word) =>
  new Promise((resolve) => {
    const look = () => document.querySelector("h1")?.textContent === word && resolve()
    new MutationObserver(look).observe(document, { subtree: true, childList: true, characterData: true })
    look()
  })
