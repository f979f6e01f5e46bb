-- Running the program again: :Racelens confirm, debug and explore, with real gcc and gdb.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local function record_hits()
  projects.open_program('hits.c')
  vim.cmd('Racelens record')
  eventually(editor.last_message, 'racelens: 1 race')
  return vim.fn.search('hits = 1'), vim.fn.search('hits = 2')
end

return {
  {
    'the code action confirms a race, until the next recording',
    function()
      local _, line = record_hits()
      local window = vim.api.nvim_get_current_win()
      editor.act('Confirm this race')
      eventually(editor.status, 'racelens: 1 race, 1 confirmed')
      equal(vim.api.nvim_get_current_win(), window)
      contains(editor.message_on(line), 'Confirmed')
      contains(editor.text(editor.hover()), '(confirmed)')

      editor.await_terminal_exit()
      vim.cmd('Racelens record')
      eventually(editor.status, 'racelens: 1 race')
    end,
  },
  {
    'the debugger gets the focus, with both threads at their lines',
    function()
      local first, second = record_hits()
      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      vim.cmd('Racelens debug')
      editor.await_text(editor.terminal, '(gdb)')
      equal(vim.bo.buftype, 'terminal')
      vim.cmd('Racelens record')
      eventually(editor.last_message, 'racelens: the debugger is still running; quit it first')

      vim.fn.chansend(vim.bo.channel, 'print 6 * 7\r')
      editor.await_text(editor.terminal, '= 42')
      contains(editor.terminal(), 'app.c:' .. first)
      contains(editor.terminal(), 'app.c:' .. second)
      vim.fn.chansend(vim.bo.channel, 'set confirm off\rquit\r')
      editor.await_terminal_exit()
      editor.await_text(function()
        return table.concat(editor.quickfix())
      end, '(confirmed)')
    end,
  },
  {
    ':Racelens explore adds the race that one run hides, and confirm then asks which',
    function()
      projects.open_program('hits.c')
      vim.cmd('Racelens explore')
      editor.await_text(function()
        return editor.last_message() or ''
      end, 'racelens: 2 races')
      local line = vim.fn.search('limit = 20')
      editor.await_text(function()
        return editor.message_on(line)
      end, 'Confirmed: `racelens run --explore`')
      contains(editor.message_on(line), 'Data race on limit')

      editor.choose('race on hits')
      editor.press('gg<Plug>(racelens-confirm)')
      editor.await_text(editor.status, '2 confirmed')
    end,
  },
  {
    'nothing is confirmed with a command that is not trusted, or with a changed program',
    function()
      record_hits()
      vim.cmd('trust ++deny racelens.toml')
      for _, subcommand in ipairs({ 'confirm', 'confirm-all', 'debug', 'explore' }) do
        vim.cmd('Racelens ' .. subcommand)
        contains(editor.take_error(), 'is not trusted')
      end
      vim.fn.append('$', 'int more;')
      vim.cmd('Racelens confirm')
      contains(editor.take_error(), 'record again first')
    end,
  },
  {
    'an open list learns how far each thread got, and of crashes',
    function()
      editor.write('app.c', vim.fn['repeat']({ 'step();' }, 14))
      editor.write('.racelens/app.std', projects.sample('outcomes/version-1.std'))
      projects.open('app.c', 'racelens: 3 races')
      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      editor.write('.racelens/.app.std.outcomes.json', projects.sample('outcomes/version-1.json'))
      editor.await_text(editor.text, 'Crash: The program was killed by SIGABRT')
      editor.await_text(editor.text, '(not reproduced)')
      contains(editor.text(), 'worker never reached app.c:4')
    end,
  },
  {
    'a trace from another tool cannot be confirmed, and the command says so',
    function()
      projects.open_bank()
      vim.cmd('Racelens confirm')
      contains(editor.take_error(), 'only a C or C++ program')
    end,
  },
}
