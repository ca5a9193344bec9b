// Drives the editor as a user would. The editor's tests, its benchmark and the screenshot script all use it.

export class EditorPage {
  constructor(page, base) {
    this.page = page;
    this.base = base;
  }

  async open(id) {
    await this.page.goto(`${this.base}/edit/${id}`);
    if (id !== "new") await this.ready();
    return this;
  }

  /** Starts a new grid map with a wall around it. */
  async create(name, width, height) {
    await this.open("new");
    const dialog = this.page.getByRole("dialog");
    await dialog.getByLabel("Name").fill(name);
    await dialog.getByLabel("Cells across").fill(`${width}`);
    await dialog.getByLabel("Cells down").fill(`${height}`);
    await this.press("Start drawing");
    await this.ready();
    return this;
  }

  async ready() {
    await this.page.locator("#opening").waitFor({ state: "detached" });
    await this.drawn();
  }

  drawn() {
    return this.page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  }

  live() {
    return this.page.locator("#preview-note").waitFor({ state: "hidden" });
  }

  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** Types into the first number box with this name. If the selected item has such a box, that is the first. */
  type(name, value) {
    return this.page.getByRole("spinbutton", { name, exact: true }).first().fill(`${value}`);
  }

  /** Returns a function that converts a position on the map to a pixel of the page. */
  async projection() {
    const [left, top, view] = await this.page.locator("#map-canvas").evaluate((canvas) => {
      const { left, top } = canvas.getBoundingClientRect();
      return [left, top, canvas.dataset.view];
    });
    const [west, north, scale] = view.split(",").map(Number);
    return ([x, y]) => [left + (x - west) * scale, top + (y - north) * scale];
  }

  /** Presses the mouse at the first map position, moves through the others, and releases it at the last. */
  async drag(...places) {
    const [first, ...rest] = places.map(await this.projection());
    await this.page.mouse.move(...first);
    await this.page.mouse.down();
    for (const pixel of rest) await this.page.mouse.move(...pixel, { steps: 2 });
    await this.page.mouse.up();
  }

  async choose(button, file) {
    const [chooser] = await Promise.all([this.page.waitForEvent("filechooser"), this.press(button)]);
    await chooser.setFiles(file);
  }

  async download(button) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.press(button)]);
    return Buffer.concat(await (await download.createReadStream()).toArray());
  }

  get id() {
    return this.page.url().split("/").pop();
  }

  /** Saves, and returns the map that the server then holds. */
  async save() {
    await this.page.locator("#save").click();
    return this.saved();
  }

  async saved() {
    await this.page.locator("#state").getByText("Revision").waitFor();
    return (
      await fetch(`${this.base}/api/maps/${await this.page.evaluate(() => location.pathname.split("/").pop())}`)
    ).json();
  }

  /** Returns the preview's mean brightness, from 0 to 255. */
  brightness() {
    return this.page.locator("#preview").evaluate((canvas) => {
      const context = new OffscreenCanvas(16, 9).getContext("2d");
      context.drawImage(canvas, 0, 0, 16, 9);
      const { data } = context.getImageData(0, 0, 16, 9);
      return data.reduce((sum, value, index) => sum + (index % 4 < 3 ? value : 0), 0) / (16 * 9 * 3);
    });
  }
}
