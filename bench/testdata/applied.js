/**
 * Resolves once the page's stylesheet has given the heading this word.
 * @param {string} word
 * @returns {Promise<void>}
 */
globalThis.applied = (word) =>
  new Promise((resolve) => {
    const timer = setInterval(() => {
      if (getComputedStyle(document.body.children[0], "::after").content.includes(word)) {
        clearInterval(timer)
        resolve()
      }
    }, 1)
  })
