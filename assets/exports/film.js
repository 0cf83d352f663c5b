/** Playback as a GIF. Each frame is drawn for its own time, however slow the computer is. */

import { until } from "../core/dom.js";
import { config, view } from "../core/view.js";
import { clock, schedule, seek, togglePlay } from "../playback/clock.js";
import { detailCaption, timeCaption } from "../playback/transport.js";
import { Gif } from "./gif.js";
import { ink, LINE_PX } from "./paper.js";
import { MARGIN_PX, Sheet } from "./sheet.js";

const SIZE = { width: 600, scale: 1.6, inFull: false };
const MOST_FRAMES = 400;
const FRAMES_PER_S = 5;
const LEAST_HUNDREDTHS = 2; // viewers slow anything shorter down
const SAMPLES = 4;
const TRACK_PX = 8;

/** Film a card's picture through all that playback would play, at its speed. */
export async function film(card, pictureOf, { signal, progress }) {
  if (clock.playing) togglePlay();
  const { frames, step } = plan();
  const picture = pictureOf(SIZE);
  const sheet = new Sheet(SIZE.width, picture.height + 2 * LINE_PX + TRACK_PX, SIZE.scale);
  const before = { segment: clock.segment, time: clock.time };
  const shoot = async (frame) => {
    await new Promise((resolve) => setTimeout(resolve));
    await until(() => signal.aborted || clock.isReady(frame.time));
    signal.throwIfAborted();
    goTo(frame);
    sheet.clear();
    picture.draw(sheet);
    drawClock(sheet, picture.height);
    sheet.sign(card);
    return sheet.context.getImageData(0, 0, sheet.canvas.width, sheet.canvas.height);
  };
  try {
    const samples = [];
    for (let n = 0; n < SAMPLES; n++) samples.push(await shoot(frames[Math.floor(((n + 0.5) * frames.length) / SAMPLES)]));
    const gif = new Gif(samples, view.loop);
    const endOf = (n) => Math.round((100 * n * step) / view.speed);
    for (const [n, frame] of frames.entries()) {
      gif.add(await shoot(frame), Math.max(LEAST_HUNDREDTHS, endOf(n + 1) - endOf(n)));
      progress((n + 1) / frames.length);
    }
    return gif.blob;
  } finally {
    goTo(before);
  }
}

/** Step by whole volumes, or by equal parts of one where the film would otherwise jerk. */
function plan() {
  const { segments, step_s: tr } = schedule.data;
  const length = segments.reduce((sum, [from, to]) => sum + to - from, 0);
  const least = Math.max(length / MOST_FRAMES, (view.speed * LEAST_HUNDREDTHS) / 100);
  const parts = Math.min(Math.ceil((FRAMES_PER_S * tr) / view.speed), Math.floor(tr / least));
  const step = parts ? tr / parts : tr * Math.ceil(least / tr);
  const frames = segments.flatMap(([from, to], segment) =>
    Array.from({ length: Math.floor((to - from) / step + 1e-6) + 1 }, (_, n) => ({ segment, time: Math.min(to, from + n * step) })),
  );
  return { frames, step };
}

function goTo({ segment, time }) {
  clock.segment = segment;
  seek(time, { dragging: true });
}

/** Write the time and the condition, over a track of the trials with a cursor. */
function drawClock(sheet, top) {
  const { start_s: start, end_s: end, trials } = schedule.data;
  const taken = sheet.text(timeCaption(), MARGIN_PX, top, { bold: true });
  sheet.text(detailCaption(), taken + 3 * MARGIN_PX, top);
  const length = sheet.width - 2 * MARGIN_PX;
  const at = (time) => MARGIN_PX + length * Math.min(1, Math.max(0, (time - start) / (end - start || 1)));
  const names = [...new Set(trials.map(([name]) => name))];
  const colours = config.paper.series;
  sheet.box(MARGIN_PX, top + LINE_PX + 1, length, TRACK_PX - 3, config.paper.blank);
  for (const [name, onset, duration] of trials) {
    const colour = ink(colours[names.indexOf(name) % colours.length]);
    sheet.box(at(onset), top + LINE_PX + 1, Math.max(1, at(onset + duration) - at(onset)), TRACK_PX - 3, colour);
  }
  sheet.box(at(clock.time) - 0.75, top + LINE_PX - 1, 1.5, TRACK_PX + 1, config.paper.text);
}
