const TABLE = /\.(csv|tsv)(\.gz)?$/i;

/**
 * The requests to send files in. Tables share one, so that the server sees an id that two of them give to different
 * vertices.
 * @template {{ name: string }} F
 * @param {F[]} files
 * @returns {F[][]}
 */
export function groupIntoLoads(files) {
  const tables = files.filter(({ name }) => TABLE.test(name));
  const others = files.filter(({ name }) => !TABLE.test(name)).map((file) => [file]);
  return tables.length > 0 ? [tables, ...others] : others;
}

/** @param {{ size: number }[]} files */
export const totalSize = (files) => files.reduce((sum, { size }) => sum + size, 0);
