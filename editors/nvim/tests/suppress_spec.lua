-- The quick fixes that suppress a race.
local editor = require('editor')
local projects = require('projects')

local equal, eventually = editor.equal, editor.eventually

--- Opens the code actions of the racing line, and picks the one with `words` in its title.
local function quick_fix(words)
  projects.open_bank()
  eventually(editor.squiggles, projects.BANK_SQUIGGLES)
  editor.press('3G')
  editor.act(words)
  eventually(editor.squiggles, {})
end

local function check_status()
  return vim.system({ vim.env.RACELENS_BIN, 'check' }):wait().code
end

return {
  {
    'a quick fix adds a comment, and undo brings the race back',
    function()
      quick_fix('with a comment')
      equal(vim.fn.getline(3), '    balance = sum; // racelens: ignore')
      eventually(editor.status, 'racelens: no races, 1 suppressed')
      vim.cmd('silent write')
      equal(check_status(), 0)
      editor.press('u')
      eventually(editor.squiggles, projects.BANK_SQUIGGLES)
    end,
  },
  {
    'a quick fix adds a rule and shows its reason',
    function()
      quick_fix('in racelens.toml')
      eventually(editor.cursor, 'racelens.toml:3:1')
      equal(vim.fn.getline(3), 'reason = "accepted: balance at bank.c:3 and audit.c:3"')
      equal(check_status(), 0)
    end,
  },
}
