if vim.b.current_syntax then
  return
end

vim.cmd([[
  syntax match racelensHeading /^.\+\n[-=]\{4,}$/
  syntax match racelensLocation /  \zs[^ :]\+:\d\+\ze\%(: \|  \)/
  syntax match racelensLink / \+ \%(\/\|\a:\)\%(  \@!\|[^ ]\)*:\d\+:\d\+$/ conceal
  syntax match racelensRace /^> \+[-0-9].*/ contains=racelensLocation,racelensLink
  syntax match racelensFold /^ *….*/
  syntax match racelensQuote /^ \+| .*/

  highlight default link racelensHeading Title
  highlight default link racelensLocation Directory
  highlight default link racelensRace DiagnosticWarn
  highlight default link racelensFold Comment
  highlight default link racelensQuote String
]])

vim.b.current_syntax = 'racelens-witness'
