// Where events come from: a running lab's stream, or the logs packed into a report.

const ENDINGS = {
  lab: "The lab has stopped. Its timeline is still here.",
  ui: "labctl ui has stopped. The timeline is still here.",
};

async function* linesOf(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done;) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    yield* lines;
  }
}

async function followLab() {
  let ending = "ui";
  try {
    const response = await fetch(`events${location.search}`);
    for await (const line of linesOf(response.body)) {
      const { scene, events, now, ended } = JSON.parse(line);
      if (scene) page.open(scene, { live: true });
      if (events) page.receive(events, now);
      ending = ended ?? ending;
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  } finally {
    page.set({ live: false, following: false, status: ENDINGS[ending] });
  }
}

async function askLab(body) {
  try {
    const response = await fetch(`act${location.search}`, { method: "POST", body });
    return response.ok ? await response.json() : { ok: false, text: await response.text() };
  } catch {
    return { ok: false, text: "The lab did not answer." };
  }
}

async function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
}

async function openReplay(replay) {
  page.set({ replay, network: null, status: "Opening…" });
  const { scene, events } = await unpack(replay.log);
  if (page.replay !== replay) return;
  if (!scene) return page.set({ status: "This lab never started, so there is nothing to replay." });
  page.open(scene, {
    status: `A replay of ${counted(events.length, "event")}. Step with ← and →.`,
  });
  page.receive(events, Math.max(0, ...replay.steps.map((step) => step.time ?? 0)));
  page.goToEnd();
  if (replay.steps.length) page.set({ tab: "steps" });
}
