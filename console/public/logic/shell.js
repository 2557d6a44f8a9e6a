/**
 * The command that loads files, safe to paste into a shell.
 * @param {string[]} names
 */
export function loadCommand(names) {
  return `shoal load ${names.map(quotePath).join(' ')}`;
}

/** @param {string} name */
function quotePath(name) {
  const path = name.startsWith('-') ? `./${name}` : name;
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
}
