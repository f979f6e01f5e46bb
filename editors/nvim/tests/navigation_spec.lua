-- Moving between the two accesses, the witness and the list.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local function open_witness(line)
  editor.press(line .. 'G<Plug>(racelens-witness)')
  editor.await_filetype('racelens-witness')
end

local function server_count()
  return #vim.lsp.get_clients({ name = 'racelens', _uninitialized = true })
end

return {
  {
    'partner jumps both ways across files, and CTRL-O returns',
    function()
      projects.open_bank()
      editor.press('3G<Plug>(racelens-partner)')
      eventually(editor.cursor, 'audit.c:3:26')
      editor.press('<Plug>(racelens-partner)')
      eventually(editor.cursor, 'bank.c:3:5')
      editor.press('<C-O>')
      equal(editor.cursor(), 'audit.c:3:26')
      equal(vim.fn.winnr('$'), 1)
    end,
  },
  {
    'partner offers a choice when the line has several',
    function()
      projects.write_bank()
      editor.write('.racelens/bank.std', { projects.AUDIT, projects.DEPOSIT, projects.RESET })
      projects.open('src/bank.c', 'racelens: 3 races')
      local offered
      vim.ui.select = function(items, options, on_choice)
        offered = vim.tbl_map(options.format_item, items)
        on_choice(items[2], 2)
      end
      editor.press('3G<Plug>(racelens-partner)')
      eventually(editor.cursor, 'audit.c:6:5')
      equal(#offered, 2)
      contains(offered[1], 'audit.c:3')
      contains(offered[2], 'audit.c:6')
    end,
  },
  {
    'partner says so when the line has no race',
    function()
      projects.open_bank()
      editor.press('1G<Plug>(racelens-partner)')
      editor.await(function()
        return (vim.fn.execute('messages') .. table.concat(editor.messages)):find('no race on this line')
      end)
      equal(editor.cursor(), 'bank.c:1:1')
    end,
  },
  {
    'a partner outside the workspace stays with the same server',
    function()
      local outside = vim.fn.tempname() .. '/library/counter.c'
      editor.write(outside, { 'balance++;' })
      vim.fn.mkdir(vim.fs.dirname(outside) .. '/.git')
      projects.write_bank()
      editor.write('.racelens/bank.std', { projects.DEPOSIT, ('T2|w(balance)|%s:1'):format(outside) })
      projects.open('src/bank.c', 'racelens: 1 race')
      editor.press('3G<Plug>(racelens-partner)')
      eventually(editor.cursor, 'counter.c:1:1')
      eventually(editor.status, 'racelens: 1 race')
      equal(server_count(), 1)
    end,
  },
  {
    'the witness opens in a split, and Enter on a step opens its source',
    function()
      projects.open_example()
      local source_window = vim.api.nvim_get_current_win()
      open_witness(18)
      equal({ vim.fn.winnr('$'), vim.bo.modifiable, vim.bo.buflisted }, { 2, false, false })
      contains(vim.api.nvim_get_current_line(), 'server.c:18: write by main')

      editor.press([[gg/server\.c:26<CR><CR>]])
      eventually(editor.cursor, 'server.c:26:25')
      equal(vim.api.nvim_get_current_win(), source_window)

      open_witness(30)
      equal({ vim.fn.winnr('$'), server_count() }, { 2, 1 })
      contains(vim.api.nvim_get_current_line(), 'server.c:30: read by worker')
      vim.fn.search('^>')
      equal(vim.fn.synIDattr(vim.fn.synID(vim.fn.line('.'), 1, 0), 'name'), 'racelensRace')
      editor.press('q')
      equal(vim.api.nvim_list_wins(), { source_window })
    end,
  },
  {
    'a step after non-ASCII text opens at its access, even from the only window',
    function()
      projects.open_bank()
      open_witness(3)
      editor.press([[<C-W>oG?audit\.c:3<CR><CR>]])
      eventually(editor.cursor, 'audit.c:3:26')
      equal(vim.fn.winnr('$'), 2)
      equal({ vim.wo.winbar, vim.wo.wrap, vim.wo.cursorline }, { '', true, false })
    end,
  },
  {
    'an open witness is replaced after a new trace',
    function()
      projects.open_bank()
      open_witness(3)
      editor.press('<C-W>p')
      editor.write('.racelens/bank.std', { projects.DEPOSIT, (projects.AUDIT:gsub('T2', 'auditor')) })
      editor.await(function()
        return editor.message_on(3):find('auditor')
      end)
      open_witness(3)
      contains(editor.text(), 'auditor')
      equal(vim.fn.winnr('$'), 2)
    end,
  },
  {
    'the code action for the witness opens the same split',
    function()
      projects.open_example()
      editor.press('18G')
      editor.act('Show witness')
      editor.await_filetype('racelens-witness')
      equal(vim.fn.winnr('$'), 2)
    end,
  },
  {
    'the quickfix list holds both sides of each race and follows new traces',
    function()
      -- Users force this on all servers to match an older clangd.
      vim.lsp.config('*', { capabilities = { general = { positionEncodings = { 'utf-16' } } } })
      projects.open_bank()
      editor.press('<Plug>(racelens-list)')
      editor.await_filetype('qf')
      equal(editor.quickfix(), {
        'bank.c:3:5 balance: write by T1, holding no lock; races with audit.c:3',
        'audit.c:3:26 balance: read by T2, holding no lock; races with bank.c:3',
      })
      equal(vim.w.quickfix_title, 'racelens: 1 race')
      editor.press('G<CR>')
      equal(editor.cursor(), 'audit.c:3:26')

      editor.write('.racelens/bank.std', { projects.DEPOSIT })
      eventually(editor.quickfix, {})
      equal(vim.fn.getqflist({ title = 0 }).title, 'racelens: 1 no longer seen, 1 blind spot')
      vim.cmd('copen')
      contains(editor.text(), 'Blind spot: the trace has only one thread')
    end,
  },
  {
    'the list is grouped by variable, and gives many races by line',
    function()
      local source, trace = {}, { 'T1|w(x)|a.c:41', 'T2|w(x)|a.c:41' }
      for line = 1, 41 do
        source[line] = line <= 40 and 'n++;' or 'x = 1;'
        trace[#trace + 1] = line <= 40 and ('U%d|w(n)|a.c:%d'):format(line, line) or nil
      end
      editor.write('a.c', source)
      editor.write('.racelens/a.std', trace)
      projects.open('a.c', 'racelens: 781 races')
      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      local lines = vim.fn.getline(1, '$')
      equal({ #lines, lines[1], lines[42] }, { 43, 'n: 780 races between 40 lines', 'x: 1 race' })
      equal(lines[43], '  a.c|41| write by T1, holding no lock; races with itself in T2')
      editor.press('42G<CR>')
      equal(editor.cursor(), 'a.c:41:1')
    end,
  },
  {
    'a list opened before the analysis ends fills up',
    function()
      projects.write_bank()
      editor.write('.racelens/bank.std', { projects.DEPOSIT, projects.AUDIT })
      editor.enable()
      vim.cmd('Racelens list')
      eventually(function()
        return vim.fn.getqflist({ title = 0, size = 0 })
      end, { title = 'racelens: 1 race', size = 3 })
    end,
  },
  {
    'refreshing the list leaves a newer quickfix list alone',
    function()
      projects.open_bank()
      vim.cmd('Racelens')
      editor.await_filetype('qf')
      local id = vim.fn.getqflist({ id = 0 }).id
      vim.cmd('vimgrep /reset/j src/audit.c')
      editor.write('.racelens/bank.std', { projects.DEPOSIT })
      eventually(function()
        return vim.fn.getqflist({ id = id, title = 0 }).title
      end, 'racelens: 1 no longer seen, 1 blind spot')
      equal(editor.quickfix(), { 'audit.c:5:6 void reset(void) {' })
    end,
  },
}
