# Reads the tables of two benchmark programs, whose lines start with "then" or "now", and compares each row's best time.
function note(side, name, time) {
  if (!(name in known)) { known[name]; names[++count] = name }
  if (!((side, name) in best) || time < best[side, name]) best[side, name] = time
}

$3 ~ /^[0-9.]+$/ { note($1, $2, $3 + 0); note($1, $4, $5 + 0) }

END {
  printf "| work | µs at %s | µs now | ratio |\n|---|--:|--:|--:|\n", commit
  for (i = 1; i <= count; ++i) {
    name = names[i]
    if (!(("then", name) in best)) { printf "| %s | | %g | new |\n", name, best["now", name]; continue }
    if (!(("now", name) in best)) { printf "| %s | %g | | gone |\n", name, best["then", name]; continue }
    ratio = best["now", name] / best["then", name]
    ++compared
    slower += (ratio > 1.1)
    printf "| %s | %g | %g | %.2f%s |\n", name, best["then", name], best["now", name], ratio, (ratio > 1.1 ? " SLOWER" : "")
  }
  printf "\n%d of %d rows are more than 10 %% slower.\n", slower, compared
  exit (slower > 0 || compared == 0)
}
