-- Seeing a race, and watching it follow edits and new traces.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually
local message_on = editor.message_on

return {
  {
    'both accesses are underlined and name each other',
    function()
      projects.open_example()
      eventually(editor.squiggles, projects.EXAMPLE_SQUIGGLES)
      contains(message_on(18), 'server.c:30')
      contains(message_on(30), 'server.c:18')
      equal(message_on(18):find('out of date'), nil)
    end,
  },
  {
    'K shows the witness on a racing line and nothing elsewhere',
    function()
      projects.open_example()
      editor.retry(function()
        editor.press('21GK')
      end, function()
        return editor.last_message() == 'No information available'
      end)
      editor.press('18G')
      local hover = editor.text(editor.hover())
      for _, part in ipairs({ 'timeout_ms', 'stats_lock', 'main', 'worker', 'server.c:18', 'server.c:30' }) do
        contains(hover, part)
      end
    end,
  },
  {
    'a file opened later has its squiggle, placed after non-ASCII text',
    function()
      projects.open_bank()
      vim.cmd.edit('src/audit.c')
      eventually(editor.squiggles, projects.BANK_SQUIGGLES)
    end,
  },
  {
    'races follow edits, and a changed line is marked',
    function()
      projects.open_example()
      editor.press('gg2[<Space>')
      eventually(editor.squiggles, { 'server.c:20:5-14', 'server.c:32:21-30' })
      editor.press('20G<Cmd>Racelens partner<CR>')
      eventually(editor.cursor, 'server.c:32:21')
      equal(message_on(32):find('out of date'), nil)
      editor.press('ea + 1<Esc>')
      editor.await(function()
        return message_on(32):find('out of date')
      end)
    end,
  },
  {
    'a new trace changes the squiggles and the hover, and a fixed one clears them',
    function()
      projects.open_bank()
      editor.write('.racelens/bank.std', { projects.DEPOSIT, projects.RESET })
      eventually(editor.squiggles, { 'audit.c:6:5-11', 'bank.c:3:5-11' })
      editor.press('3G')
      contains(editor.text(editor.hover()), 'audit.c:6')

      editor.write('.racelens/bank.std', { projects.DEPOSIT, 'T1|fork(T3)|src/bank.c:4', projects.RESET })
      eventually(editor.squiggles, {})
      eventually(editor.status, 'racelens: 1 fixed, no races left')
    end,
  },
  {
    'a first trace is noticed, and so is its deletion',
    function()
      projects.write_bank()
      projects.open('src/bank.c', '')
      editor.await(function()
        return vim.lsp.get_clients({ name = 'racelens', bufnr = 0 })[1]
      end)
      editor.write('.racelens/bank.std', { projects.DEPOSIT, projects.RESET })
      eventually(editor.status, 'racelens: 1 race')
      vim.fn.delete('.racelens/bank.std')
      eventually(editor.status, '')
      eventually(editor.squiggles, {})
    end,
  },
  {
    'a broken trace is counted in the status line and the last races stay',
    function()
      projects.open_example()
      editor.write('.racelens/server.std', { 'main|w(x)|server.c:18', 'nonsense' })
      eventually(editor.status, 'racelens: 1 race, 1 error')
      contains(editor.take_error(), 'server.std:2')
      equal(#vim.diagnostic.get(0), 2)
      local health = editor.health()
      contains(health, 'ERROR')
      contains(health, 'server.std:2')
    end,
  },
  {
    'settings reach the server',
    function()
      projects.write_bank()
      editor.write('build/bank.std', { projects.DEPOSIT, projects.RESET })
      vim.lsp.config('racelens', { settings = { racelens = { traces = { 'build/*.std' } } } })
      projects.open('src/bank.c', 'racelens: 1 race')
    end,
  },
  {
    'clangd beside it keeps go-to-definition and shares the hover',
    function()
      vim.lsp.config('clangd', { cmd = { vim.env.CLANGD, '--log=error' }, filetypes = { 'c' } })
      vim.lsp.enable('clangd')
      projects.open_example()
      eventually(function()
        return #vim.lsp.get_clients({ bufnr = 0 })
      end, 2)

      editor.retry(function()
        editor.press('30G$b')
        vim.lsp.buf.definition()
      end, function()
        return editor.cursor() == 'server.c:11:12'
      end)
      equal(vim.fn.getqflist(), {})

      editor.press('18G^<Cmd>Racelens partner<CR>')
      eventually(editor.cursor, 'server.c:30:21')
      local hover = editor.text(editor.hover())
      contains(hover, 'static int timeout_ms = 500')
      contains(hover, 'server.c:18')
    end,
  },
}
