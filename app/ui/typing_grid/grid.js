// A table of the browser's own inputs. It reports all changes since `data.draft` began, and is rebuilt only
// for a new draft, so a redraw of the page never touches what is being typed.
const IDLE_MS = 1200;

export default function ({ data, parentElement, setStateValue }) {
  const box = parentElement.querySelector(".t-grid");
  if (box.draft !== data.draft) {
    box.draft = data.draft;
    build(box, data);
  }
  box.send = (changes) => setStateValue("changes", changes);
  for (const row of box.querySelector("tbody").rows) {
    const problem = data.problems[row.dataset.number] || "";
    row.classList.toggle("t-flagged", Boolean(problem));
    row.cells[0].title = problem;
    row.lastChild.textContent = problem;
  }
  const paste = (event) => box.paste(event); // a drop-down gets no paste event of its own
  document.addEventListener("paste", paste);
  return () => document.removeEventListener("paste", paste);
}

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Excel puts a cell in quotes if it holds a line break or a tab.
function linesOf(text) {
  const lines = [[]];
  for (const [, quoted, plain, end] of `${text}\n`.matchAll(/(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r?\n)/g)) {
    lines.at(-1).push(quoted === undefined ? plain : quoted.replaceAll('""', '"').replace(/\s+/g, " "));
    if (end !== "\t") lines.push([]);
  }
  return lines.slice(0, -1);
}

function build(box, data) {
  const changes = { draft: data.draft, cells: {}, deleted: [] };
  const body = make("tbody");
  const headers = data.columns.map(({ header, help }) => make("th", { title: help, scope: "col" }, header));
  const head = make("thead", {}, make("tr", {}, make("th", {}, "Row"), ...headers, make("th")));
  let next = data.next;
  let timer;
  let sent = JSON.stringify(changes);

  const fields = (row) => [...row.querySelectorAll("input, select")];

  function send() {
    clearTimeout(timer);
    if (sent !== (sent = JSON.stringify(changes))) box.send(JSON.parse(sent));
  }

  function field(column, text, number) {
    const element = column.choices ? make("select", {}, new Option(text, text)) : make("input", { size: 1 });
    element.value = text;
    element.autocomplete = "off";
    element.style.minWidth = `${column.width}ch`;
    element.setAttribute("aria-label", `${column.header}, row ${number}`);
    return element;
  }

  function addRow(number, texts) {
    const remove = make("button", { tabIndex: -1, title: `Delete row ${number}` }, "×");
    const cells = data.columns.map((column, at) => make("td", {}, field(column, texts[at] ?? "", number)));
    const row = make("tr", {}, make("th", { scope: "row" }, remove, `${number}`), ...cells, make("td"));
    row.dataset.number = number;
    remove.onclick = () => deleteRow(row, 0);
    body.append(row);
  }

  function record(element) {
    const row = element.closest("tr");
    (changes.cells[row.dataset.number] ??= {})[fields(row).indexOf(element)] = element.value;
    if (data.can_add && row === body.lastChild) addRow(next++, []);
  }

  function deleteRow(row, column) {
    if (data.can_add && row === body.lastChild) return;
    const neighbour = row.nextSibling ?? row.previousSibling;
    changes.deleted.push(Number(row.dataset.number));
    if (neighbour) fields(neighbour)[column].focus();
    row.remove();
    send();
  }

  // Thousands of patches in each of a hundred rows would be slow, so a list is filled when it is first used.
  function offerChoices({ target }) {
    if (target.tagName !== "SELECT" || target.isFilled) return;
    const { choices } = data.columns[fields(target.closest("tr")).indexOf(target)];
    const chosen = target.value;
    target.replaceChildren(...[...new Set(["", ...choices, chosen])].map((text) => new Option(text, text)));
    Object.assign(target, { value: chosen, isFilled: true });
  }

  body.addEventListener("focusin", offerChoices);
  body.addEventListener("mousedown", offerChoices);
  body.addEventListener("focusout", send);
  body.addEventListener("input", ({ target }) => {
    record(target);
    clearTimeout(timer);
    timer = setTimeout(send, IDLE_MS);
  });
  body.addEventListener("keydown", (event) => {
    const row = event.target.closest("tr");
    const column = fields(row).indexOf(event.target);
    const isText = event.target.tagName === "INPUT";
    const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Delete" && event.altKey) {
      event.preventDefault();
      deleteRow(row, Math.max(column, 0));
    } else if (step && isText && !event.isComposing) {
      event.preventDefault();
      const target = body.rows[row.sectionRowIndex + step];
      if (target) fields(target)[column].focus();
      if (target && fields(target)[column].select) fields(target)[column].select();
      send();
    }
  });

  box.paste = (event) => {
    const start = document.activeElement;
    const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
    if (!body.contains(start) || (start.tagName === "INPUT" && !/[\t\n]/.test(text))) return;
    event.preventDefault();
    let row = start.closest("tr");
    const first = fields(row).indexOf(start);
    const lines = linesOf(text);
    // On any page but the last, the rows after these are out of sight and would be written over unseen.
    const room = data.can_add ? Infinity : body.rows.length - row.sectionRowIndex;
    const fits = lines.length <= room && lines.every((line) => first + line.length <= data.columns.length);
    box.querySelector("p").textContent = fits ? "" : "Nothing was pasted: it has more rows or columns than fit here.";
    for (const line of fits ? lines : []) {
      line.forEach((cell, at) => {
        const element = fields(row)[first + at];
        if (element.tagName === "SELECT") element.add(new Option(cell, cell));
        element.value = cell;
        record(element);
      });
      row = row.nextSibling;
    }
    send();
  };

  data.rows.forEach(([number, ...texts]) => addRow(number, texts));
  if (data.can_add) addRow(next++, []);
  box.replaceChildren(make("p", { role: "alert" }), make("table", {}, head, body));
}
