const NAMES_BY_OFFSET: [hours: number, names: string][] = [
  [-10, 'HST'],
  [-9, 'AKST'],
  [-8, 'PST AKDT'],
  [-7, 'MST PDT'],
  [-6, 'CST MDT'],
  [-5, 'EST CDT'],
  [-4, 'EDT AST'],
  [-3.5, 'NST'],
  [-3, 'ADT BRT'],
  [-2.5, 'NDT'],
  [0, 'WET'],
  [1, 'CET MET MEZ BST WEST WAT IST'],
  [2, 'CEST MEST MESZ EET SAST CAT IST'],
  [3, 'EEST MSK EAT IDT TRT AST'],
  [5, 'PKT'],
  [5.5, 'IST'],
  [7, 'WIB ICT'],
  [8, 'CST HKT SGT AWST PHT MYT WITA'],
  [9, 'JST KST'],
  [9.5, 'ACST'],
  [10, 'AEST'],
  [10.5, 'ACDT'],
  [11, 'AEDT'],
  [12, 'NZST'],
  [13, 'NZDT'],
];

/** The hours ahead of UTC that a zone's abbreviation may stand for. CST, IST and AST have several. */
export const ZONE_OFFSETS = new Map<string, number[]>();
for (const [hours, names] of NAMES_BY_OFFSET) {
  for (const name of names.split(' ')) ZONE_OFFSETS.set(name, [...(ZONE_OFFSETS.get(name) ?? []), hours]);
}
