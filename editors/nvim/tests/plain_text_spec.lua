-- Whatever a trace calls its threads, variables and files is shown as text and does nothing.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local MARKUP = '```[a](command:b)<b>c</b>**d**%{execute("let g:ran=1")}'
local THREAD = 'T\27[31m\u{202E} vim:set tabstop=13:'

local function open_project()
  projects.write_bank()
  editor.write('.racelens/%{1+1}%=.std', {
    ('%s|w(%s)|src/bank.c:3'):format(THREAD, MARKUP),
    ('T2|r(%s)|src/audit.c:3'):format(MARKUP),
  })
  vim.o.modeline = true -- It is off for root.
  projects.open('src/bank.c', 'racelens: 1 race')
end

local function assert_plain(text)
  contains(text, MARKUP)
  equal(text:match('[%z\1-\9\11-\31]') or text:match('\u{202E}'), nil)
  equal({ vim.g.ran, vim.bo.tabstop }, { nil, 8 })
end

--- A Markdown buffer's text, without what highlighting hides, and the styles applied to it.
local function rendered(buffer)
  vim.treesitter.get_parser(buffer, 'markdown'):parse(true)
  local shown, styles = {}, {}
  for row, line in ipairs(vim.api.nvim_buf_get_lines(buffer, 0, -1, false)) do
    for column = 1, #line do
      local hidden = false
      for _, capture in ipairs(vim.treesitter.get_captures_at_pos(buffer, row - 1, column - 1)) do
        styles[capture.capture] = true
        hidden = hidden or capture.metadata.conceal ~= nil
      end
      table.insert(shown, hidden and '' or line:sub(column, column))
    end
    table.insert(shown, '\n')
  end
  return table.concat(shown), styles
end

return {
  {
    'in diagnostics and the hover',
    function()
      open_project()
      assert_plain(editor.await(function()
        return vim.diagnostic.get(0)[1]
      end).message)
      editor.press('3G')
      local text, styles = rendered(editor.hover())
      assert_plain(text)
      equal(styles['markup.link.url'], nil)
    end,
  },
  {
    'in the witness, the trace and the quickfix list',
    function()
      open_project()
      editor.press('3G<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      assert_plain(editor.text())
      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      assert_plain(editor.text())
      vim.cmd.tabedit(vim.fn.fnameescape('.racelens/%{1+1}%=.std'))
      equal({ vim.bo.filetype, vim.bo.tabstop }, { 'racelens-trace', 8 })
    end,
  },
  {
    'in a status line that evaluates the text again, and in health',
    function()
      open_project()
      editor.write('.racelens/%{1+1}%=.std', { 'T1|w(x)|1', MARKUP })
      eventually(editor.status, 'racelens: 1 race, 1 error')
      contains(editor.take_error(), '%{1+1}%=.std:2')
      local evaluated = vim.api.nvim_eval_statusline("%{%v:lua.require'racelens'.status()%}", {})
      equal(evaluated.str, 'racelens: 1 race, 1 error')
      contains(editor.health(), '%{1+1}%=.std')
      equal(vim.g.ran, nil)
    end,
  },
  {
    'in the name of a source file that a step leads to',
    function()
      local file = 'a b#L9%`x`$HOME.c'
      editor.write(file, { '', 'x = 1;', 'x = 2;' })
      editor.write('.racelens/a.std', { 'T1|w(x)|' .. file .. ':2', 'T2|w(x)|' .. file .. ':3' })
      projects.open(file, 'racelens: 1 race')
      editor.press('2G<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      editor.press([[G?HOME\.c:3<CR><CR>]])
      eventually(editor.cursor, file .. ':3:1')
    end,
  },
}
