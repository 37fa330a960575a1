// A sortable table with pages. Its order and page are in the address, as in orfs-sort=-effect.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

/** A column has a `key` and a `title`, and may have a `style` and a function to `show` a row. */
class Table {
  static all = [];
  static printing = false;

  /** On paper a table has no pages. `printed` may choose among its rows there. */
  constructor(container, pageSize, printed = (rows) => rows) {
    const [sortKey, pageKey] = ["sort", "page"].map((name) => `${container.id}-${name}`);
    Object.assign(this, { container, pageSize, printed, sortKey, pageKey });
    Table.all.push(this);
  }

  show(columns, rows, isSelected = () => false) {
    Object.assign(this, { columns, rows, isSelected });
    this.draw();
  }

  get order() {
    const [, minus, key] = (choices[this.sortKey] ?? "").match(/^(-?)(.*)/);
    return { key, sign: minus ? -1 : 1 };
  }

  sortBy({ key, style }) {
    const descending = this.order.key === key ? this.order.sign > 0 : style?.includes("number");
    remember({ [this.sortKey]: `${descending ? "-" : ""}${key}`, [this.pageKey]: null });
    this.draw();
  }

  /** Rows that have no value go last, whichever way the table is sorted. */
  sorted() {
    const { key, sign } = this.order;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    const known = this.rows.filter((row) => row[key] != null);
    known.sort((a, b) => sign * compare(a[key], b[key]));
    return [...known, ...this.rows.filter((row) => row[key] == null)];
  }

  heading(column) {
    const direction = this.order.sign > 0 ? "ascending" : "descending";
    const sorted = this.order.key === column.key ? direction : null;
    const cell = { class: column.style, scope: "col", "aria-sort": sorted };
    return html(
      "th",
      cell,
      linkButton(column.key, column.title, () => this.sortBy(column)),
    );
  }

  line(row) {
    const cell = ({ key, style, show }) =>
      html("td", { class: style }, show ? show(row) : row[key]);
    return html("tr", { class: this.isSelected(row) ? "selected" : null }, this.columns.map(cell));
  }

  pager(page, count) {
    const [total, start] = [this.rows.length, page * this.pageSize];
    if (count === total) return total ? "" : html("p", { class: "note" }, "Nothing to list.");
    if (Table.printing) {
      const note = `${fixed(count)} of ${fixed(total)} rows are printed.`;
      return html("p", { class: "note" }, note);
    }
    // A disabled button would lose the keyboard's focus, so one that leads nowhere only looks so.
    const turn = (label, to, possible) => {
      const button = linkButton(label, label, () => {
        if (possible) remember({ [this.pageKey]: to && to + 1 });
        this.draw();
        this.container.lastChild.scrollIntoView({ block: "nearest" });
      });
      return fill(button, { "aria-disabled": !possible }, []);
    };
    const range = `${fixed(start + 1)} to ${fixed(start + count)} of ${fixed(total)}`;
    const next = turn("Next", page + 1, start + count < total);
    return html("div", { class: "pager" }, range, turn("Previous", page - 1, page > 0), next);
  }

  draw() {
    const { container, pageSize, rows, columns } = this;
    if (!rows) return;
    const wanted = parseInt(choices[this.pageKey]) || 1;
    const page = Math.max(1, Math.min(wanted, Math.ceil(rows.length / pageSize))) - 1;
    const shown = Table.printing
      ? this.printed(this.sorted())
      : this.sorted().slice(page * pageSize, (page + 1) * pageSize);
    const headings = columns.map((column) => this.heading(column));
    const lines = shown.map((row) => this.line(row));
    const parts = [html("thead", {}, html("tr", {}, headings)), html("tbody", {}, lines)];
    const scroller = html("div", { class: "scroller" }, html("table", {}, parts));
    const scrolled = container.firstChild?.scrollLeft ?? 0;
    keepingFocus(container, () => container.replaceChildren(scroller, this.pager(page, shown.length)));
    scroller.scrollLeft = scrolled;
  }
}

function numberColumn(key, title, format = significant) {
  return { key, title, style: "number", show: (row) => format(row[key]) };
}

/** A factor, followed by its 95% interval from the columns KEY_low and KEY_high. */
function factorColumn(key, title) {
  const show = (row) => {
    const [value, low, high] = ["", "_low", "_high"].map((end) => fixed(row[key + end], 2));
    return [value, " ", html("small", {}, `${low} to ${high}`)];
  };
  return { ...numberColumn(key, title), show };
}

function linkButton(key, label, onclick) {
  return html("button", { type: "button", "data-key": key, onclick }, label);
}
