if vim.b.current_syntax then
  return
end

vim.cmd([[
  syntax match racelensHeading /^.\+\n[-=]\{4,}$/
  syntax match racelensLocation /  \zs\%(\/\|\a:\)\%(  \@!\|[^ ]\)*:\d\+:\d\+$/
  syntax match racelensRace /^> \+\d.*/ contains=racelensLocation
  syntax match racelensFold /^ *….*/

  highlight default link racelensHeading Title
  highlight default link racelensLocation Directory
  highlight default link racelensRace DiagnosticWarn
  highlight default link racelensFold Comment
]])

vim.b.current_syntax = 'racelens-witness'
