// Prints what Cesium makes of a CZML file: node read_czml.mjs ENGINE_FOLDER FILE SECONDS_AS_JSON
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

globalThis.Image = class {}; // Cesium names this type of the browser, and makes none here.
const [folder, file, seconds] = process.argv.slice(2);
const { CzmlDataSource, JulianDate } = await import(pathToFileURL(`${folder}/index.js`));
const source = await CzmlDataSource.load(JSON.parse(readFileSync(file, "utf8")));
const craft = source.entities.getById("spacecraft");
const start = source.clock.startTime;
const rows = JSON.parse(seconds).map((t) => {
  const date = JulianDate.addSeconds(start, t, new JulianDate());
  const [p, q] = [craft.position.getValue(date), craft.orientation.getValue(date)];
  return [p.x, p.y, p.z, q.x, q.y, q.z, q.w];
});
console.log(
  JSON.stringify({
    start: JulianDate.toIso8601(start, 6),
    name: craft.name,
    label: craft.label.text.getValue(start),
    html: craft.description ?? null,
    rows,
  }),
);
