/** Fills a table, and keeps its selected row in sight. */

const followed = new WeakSet();

/** Give the table with this id new rows. If just one is selected, the table scrolls as far as it must. */
export function showRows(id, rowData) {
  window.dash_clientside.set_props(id, { rowData });
  if (!rowData.some(({ selected }) => selected)) return;
  window.dash_ag_grid.getApiAsync(id).then((table) => {
    if (followed.has(table)) return;
    followed.add(table);
    table.addEventListener("rowDataUpdated", () => reveal(table));
    reveal(table);
  });
}

function reveal(table) {
  const selected = [];
  table.forEachNodeAfterFilterAndSort((row) => row.data.selected && !row.data.minor && selected.push(row));
  if (selected.length === 1) table.ensureNodeVisible(selected[0]);
}
