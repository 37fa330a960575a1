// A sortable table with pages. It keeps its order and its page when its rows are renewed.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

/** A column has a `key` and a `title`, and may have a `style` and a function to `show` a row. */
class Table {
  constructor(container, pageSize) {
    Object.assign(this, { container, pageSize, page: 0, order: null });
  }

  show(columns, rows, isSelected = () => false) {
    Object.assign(this, { columns, rows, isSelected });
    this.draw();
  }

  sortBy({ key, style }) {
    const first = style?.includes("number") ? -1 : 1;
    this.order = { key, sign: this.order?.key === key ? -this.order.sign : first };
    this.page = 0;
    this.draw();
  }

  sorted() {
    if (!this.order) return this.rows;
    const { key, sign } = this.order;
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    return [...this.rows].sort((a, b) => sign * compare(a[key], b[key]));
  }

  heading(column) {
    const direction = this.order?.sign > 0 ? "ascending" : "descending";
    const sorted = this.order?.key === column.key ? direction : null;
    const button = { type: "button", "data-key": column.key, onclick: () => this.sortBy(column) };
    const cell = { class: column.style, scope: "col", "aria-sort": sorted };
    return html("th", cell, html("button", button, column.title));
  }

  line(row) {
    const cell = ({ key, style, show }) =>
      html("td", { class: style }, show ? show(row) : row[key]);
    return html("tr", { class: this.isSelected(row) ? "selected" : null }, this.columns.map(cell));
  }

  pager(start, stop) {
    const total = this.rows.length;
    if (total <= this.pageSize)
      return total ? null : html("p", { class: "note" }, "Nothing to list.");
    const turn = (label, pages, possible) => {
      const onclick = () => {
        this.page += pages;
        this.draw();
      };
      const attributes = { type: "button", "data-key": label, disabled: possible ? null : "" };
      return html("button", { ...attributes, onclick }, label);
    };
    const range = `${fixed(start + 1)} to ${fixed(stop)} of ${fixed(total)}`;
    const buttons = [turn("Previous", -1, start > 0), turn("Next", 1, stop < total)];
    return html("div", { class: "pager" }, range, buttons);
  }

  draw() {
    const { container, pageSize, rows } = this;
    this.page = Math.max(0, Math.min(this.page, Math.ceil(rows.length / pageSize) - 1));
    const start = this.page * pageSize;
    const shown = this.sorted().slice(start, start + pageSize);
    const focused =
      container.contains(document.activeElement) && document.activeElement.dataset.key;
    const scrolled = container.firstChild?.scrollLeft ?? 0;
    const table = html(
      "table",
      {},
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          this.columns.map((column) => this.heading(column)),
        ),
      ),
      html(
        "tbody",
        {},
        shown.map((row) => this.line(row)),
      ),
    );
    const pager = this.pager(start, start + shown.length);
    container.replaceChildren(html("div", { class: "scroller" }, table), pager ?? "");
    container.firstChild.scrollLeft = scrolled;
    const buttons = [...container.querySelectorAll("button")];
    buttons.find((button) => button.dataset.key === focused)?.focus({ preventScroll: true });
  }
}

function numberColumn(key, title, format = significant) {
  return { key, title, style: "number", show: (row) => format(row[key]) };
}

function linkButton(key, label, onclick) {
  return html("button", { type: "button", "data-key": key, onclick }, label);
}
