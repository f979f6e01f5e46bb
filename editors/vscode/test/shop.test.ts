// A new user's first sitting: from a CMake project with no configuration to a clean run.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, afterEach, before, describe, it } from "node:test";
import { CodeServer } from "./support/codeServer.ts";
import { copyShop, startRecording } from "./support/example.ts";
import { lists, shows, Workbench } from "./support/workbench.ts";

const STORE = "src/store.cpp";

/** `data` is published through a relaxed flag, and `extra` through a plain one. */
const FLAGS = `#include <pthread.h>
#include <stdatomic.h>
int data, extra;
atomic_int ready;
volatile int done;
static void *publish(void *unused) {
    data = 1;
    atomic_store_explicit(&ready, 1, memory_order_relaxed);
    extra = 1;
    done = 1;
    return unused;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, publish, 0);
    while (!atomic_load_explicit(&ready, memory_order_relaxed)) {}
    int sum = data;
    while (!done) {}
    sum += extra;
    return pthread_join(thread, 0) + sum - 2;
}
`;

describe("a fresh copy of the shop example", () => {
  const code = new CodeServer("shop");
  let ui: Workbench;
  const line = (text: string): number => code.lineOf(STORE, text);
  const variables = (): ReturnType<Workbench["row"]> =>
    ui.rows.filter({ has: ui.page.locator(".codicon-symbol-variable") });

  const typeAbove = (text: string, added: string): Promise<void> =>
    ui.insertLine(line(text), added);
  const recordByCommand = (): Promise<void> => ui.run("racelens: Record and Analyse");

  before(async () => {
    ui = new Workbench(await code.start({ settings: { "workbench.colorTheme": "Dark Modern" } }));
    await ui.showRaces();
  });
  afterEach((test) => ui.picture(`shop ${test.name}`));
  after(() => code.stop());

  it("is preceded by an empty folder, for which it says what to write where", async () => {
    await shows(ui.sideBar, "For a CMake, Meson, Make, Maven or Gradle project");
    await ui.picture("shop empty");
    await ui.repeat(
      async () => {
        await ui.sideBar.getByRole("button", { name: "Set Up and Record" }).click();
        await shows(ui.notifications, /was not set up: .*record/);
        await ui.picture("shop not set up");
        await ui.page.getByRole("button", { name: "Edit racelens.toml" }).click();
      },
      () => ui.editor.locator(".tab").waitFor(),
    );
    await shows(ui.editor, 'record = "racelens build -- cc');
    await ui.repeat(
      () => ui.run("View: Revert and Close Editor"),
      () => lists(ui.editor.locator(".tab"), []),
    );
    fs.rmSync(path.join(code.workspace, "racelens.toml"));
  });

  it("is not touched until the user agrees", async () => {
    copyShop(code);
    await ui.open("store.cpp");
    await ui.repeat(recordByCommand, () => shows(ui.notifications, "Set shop up for recording?"));
    assert.deepEqual(fs.readdirSync(code.workspace).sort(), ["CMakeLists.txt", "include", "src"]);
  });

  it("is set up and recorded with one click", async () => {
    const agree = ui.page.locator(".notifications-toasts").getByText("Set Up and Record");
    await startRecording(code, ui, async () => {
      // A notification hides itself after some seconds.
      if (!(await agree.isVisible())) {
        await recordByCommand();
      }
      await agree.click();
    });
    await ui.picture("shop recording");
    await shows(ui.status, /racelens: 3 races$/);
    await ui.hideTerminal();
    const racing = ["discount_percent_ =", "- discount_percent_", "revenue_cents_ +=", "push_back"];
    await ui.goToLine(line("- discount_percent_"));
    await ui.squigglesAreOn(racing.map(line));
    await shows(ui.editor.locator(".codelens-decoration"), "Show witness");
  });

  it("lists the races by variable, and goes to them and their frames", async () => {
    await shows(variables(), "Store::discount_percent_");
    await shows(variables(), "Store::revenue_cents_");
    await shows(variables(), "Store::receipts_");
    await ui.openRow(
      ui.row(`store.cpp:${line("revenue_cents_ +=")} with itself`),
      "store.cpp",
      line("revenue_cents_ +="),
    );

    await ui.expand(ui.row(`store.cpp:${line("discount_percent_ =")} and`));
    await ui.expand(ui.row(/read by worker \d, holding no lock/));
    await shows(ui.rows, /Store::price_of.*Store::place.* library frames/);
    await shows(ui.rows, /allocated ?main\.cpp:\d+/);
    await ui.picture("shop tree");
    await ui.openRow(
      ui.row("ThreadPool::run"),
      "thread_pool.cpp",
      code.lineOf("src/thread_pool.cpp", "job();"),
    );
    await ui.openRow(ui.row("write by main"), "store.cpp", line("discount_percent_ ="));
  });

  it("has a hover that fits without scrolling", async () => {
    await ui.hoverOver(
      ui.editor.locator(".squiggly-warning").first(),
      "predicted",
      async (hover) => {
        await shows(hover, "Store::discount_percent_");
        const hidden = await hover
          .locator(".monaco-hover-content")
          .evaluate((it) => [it.scrollWidth - it.clientWidth, it.scrollHeight - it.clientHeight]);
        assert.deepEqual(hidden, [0, 0]);
      },
    );
  });

  it("explains the predicted race in the panel", async () => {
    await ui.chordOn(line("discount_percent_ ="), "w", () => ui.witnessTab.waitFor());
    await shows(ui.panel.locator("header"), "Data race on Store::discount_percent_ predicted");
    await lists(ui.panel.locator(".accesses code"), [
      "discount_percent_ = percent;",
      "return order.quantity * 1000 * (100 - discount_percent_) / 100;",
    ]);
    await shows(ui.panel.locator(".predicted .thread"), /main worker \d/);
    await shows(ui.panel.locator(".predicted .step code"), "discount_percent_ = percent;");
    await shows(ui.panel.locator(".legend"), /holding \w+::\w*mutex_/);
    await ui.clickToReach(
      ui.panel.locator(".allocation-origin summary .link"),
      code.lineOf("src/main.cpp", "make_shared<shop::Store>"),
    );
    await ui.clickToReach(
      ui.panel.locator(".stack li", { hasText: "Store::place" }).locator(".link"),
      line("= price_of("),
    );
  });

  it("draws no schedule for an observed race", async () => {
    await ui.openRow(
      ui.row(`store.cpp:${line("revenue_cents_ +=")} with itself`),
      "store.cpp",
      line("revenue_cents_ +="),
    );
    await shows(ui.panel.locator("header"), "Store::revenue_cents_ observed");
    await shows(ui.panel.locator("main"), "This line races with itself");
    assert.equal(await ui.panel.locator(".diagram").count(), 0);
  });

  it("doubts its races after an edit", async () => {
    await typeAbove("revenue_cents_ +=", "std::lock_guard<std::mutex> lock(receipts_mutex_)");
    await shows(ui.status, "may be out of date");
    await shows(ui.row("with itself"), "may be out of date");
    await shows(ui.editor.locator(".codelens-decoration"), "Record again");
    await shows(ui.panel.locator(".outdated"), "Record again");
  });

  it("saves before recording, and shows a failed build with its output", async () => {
    await startRecording(code, ui, () => ui.panel.locator(".record").click());
    await shows(ui.status, "build failed");
    assert.match(code.read(STORE), /lock\(receipts_mutex_\)\n/);
    await ui.hideTerminal();
    await ui.repeat(
      () => ui.status.click(),
      () => shows(ui.terminal, "the build failed"),
    );
    await shows(variables(), "Store::revenue_cents_");
  });

  it("counts what a fix has fixed", async () => {
    await ui.goToLine(line("lock(receipts_mutex_)"));
    await ui.page.keyboard.press("End");
    await ui.page.keyboard.insertText(";");
    await startRecording(code, ui, () => ui.row("Record again").click());
    await shows(ui.status, "2 fixed, 1 remains");
    await lists(variables(), ["Store::discount_percent_ 1 race"]);
  });

  it("ends with a clean run", async () => {
    await typeAbove("return order.quantity", "std::lock_guard<std::mutex> lock(stock_mutex_);");
    await typeAbove("discount_percent_ =", "std::lock_guard<std::mutex> stock(stock_mutex_);");
    await startRecording(code, ui, () => ui.lens(/Record\sagain/).click());
    await ui.status.locator(".codicon-check").waitFor();
    await shows(ui.status, "1 fixed");
    await ui.squigglesAreOn([]);
    await lists(variables(), []);
  });

  it("gives no all-clear when files were built without the flags", async () => {
    code.write(
      "half.c",
      "extern int hits;\nvoid work(void);\nint main(void) { hits++; work(); }\n",
    );
    code.write("unseen.c", "int hits;\nvoid work(void) { hits++; }\n");
    const build = "gcc -g -c unseen.c && gcc -fsanitize=thread half.c unseen.o -o half";
    code.write("racelens.toml", `record = "${build} && ./half"\n`);
    await startRecording(code, ui, recordByCommand);
    await shows(ui.status, "blind spot");
    await shows(ui.rows, /unseen\.c was not instrumented.*-fsanitize=thread/);
    await shows(ui.rows, /without debug information.*Compile with `-g/);
    assert.equal(await ui.status.or(ui.rows).locator(".codicon-check").count(), 0);
  });

  it("shows what only looked like synchronisation, and what follows from a flag", async () => {
    code.write("flags.c", FLAGS);
    // An empty library with the name of one that orders threads where racelens cannot see it.
    const library = "gcc -shared -x c /dev/null -o libtbb.so.12";
    const build = "gcc -g -fsanitize=thread flags.c -Wl,--no-as-needed ./libtbb.so.12 -o flags";
    code.write("racelens.toml", `record = "${library} && ${build} && ./flags"\n`);
    await startRecording(code, ui, recordByCommand);
    await ui.expand(ui.row("1 race follows from this"));
    await shows(ui.rows, /done.* follows from this extra/);
    await ui.openRow(ui.row(`flags.c:${code.lineOf("flags.c", "data = 1")} and`), "flags.c");
    await shows(ui.panel.locator(".evidence"), "relaxed");
    await shows(ui.panel.locator(".recorded"), "memory_order_relaxed");
    assert.equal(await ui.panel.locator(".predicted").count(), 0);
    await ui.clickToReach(
      ui.panel.locator(".link-origin .link").first(),
      code.lineOf("flags.c", "atomic_store_explicit"),
    );
  });

  it("shows a doubt on the race itself", async () => {
    const race = ui.row(`flags.c:${code.lineOf("flags.c", "data = 1")} and`);
    await shows(race, "may be false");
    await shows(ui.panel.locator(".doubt"), "libtbb");
    await ui.expand(race);
    await shows(ui.rows, /flags\.c:7 and.*libtbb.*write by/);
  });
});
