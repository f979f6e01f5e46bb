-- The command line, workspaces, health and help.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local SUBCOMMANDS = 'analyze, confirm, confirm-all, debug, explore, list, partner, record, trace, witness'

local function completions(line)
  return vim.fn.getcompletion(line, 'cmdline')
end

return {
  {
    ':Racelens completes subcommands and trace files',
    function()
      editor.write('my run.std', {})
      equal(table.concat(completions('Racelens '), ', '), SUBCOMMANDS)
      equal(completions('silent Racelens p'), { 'partner' })
      equal(completions('Racelens trace m'), { [[my\ run.std]] })
      equal(completions('Racelens list '), {})
    end,
  },
  {
    ':Racelens explains wrong use',
    function()
      projects.open_bank()
      for command, explanation in pairs({
        ['Racelens race'] = 'no subcommand "race". Try ' .. SUBCOMMANDS,
        ['Racelens list all'] = 'list takes no argument',
        ['Racelens trace'] = 'which trace?',
        ['Racelens trace absent.std'] = 'absent.std',
      }) do
        vim.cmd(command)
        contains(editor.take_error(), explanation)
      end
    end,
  },
  {
    ':Racelens trace starts the server from an empty buffer',
    function()
      projects.write_bank()
      editor.write('my run.std', { projects.DEPOSIT, projects.RESET })
      editor.enable()
      vim.cmd([[Racelens trace my\ run.std]])
      eventually(editor.squiggles, { 'audit.c:6:5-11', 'bank.c:3:5-11' })
      eventually(editor.last_message, 'racelens: 1 race')
    end,
  },
  {
    ':Racelens trace uses the open trace, where races without source stand',
    function()
      editor.write('run.std', { '# no locations', 'T1|w(x)|7', 'T2|w(x)|9' })
      projects.open('run.std', '')
      vim.cmd('Racelens trace')
      eventually(editor.status, 'racelens: 1 race')
      editor.press('2G<Plug>(racelens-partner)')
      eventually(editor.cursor, 'run.std:3:1')
    end,
  },
  {
    'analyze runs the analysis again and tells the result',
    function()
      projects.open_bank()
      local begun = false
      vim.api.nvim_create_autocmd('LspProgress', {
        pattern = 'begin',
        callback = function()
          begun = true
        end,
      })
      editor.press('<Plug>(racelens-analyze)')
      editor.await(function()
        return begun
      end)
      eventually(editor.last_message, 'racelens: 1 race')
    end,
  },
  {
    'the workspace is the folder with the traces, even above a nested repository',
    function()
      projects.write_bank()
      editor.write('.racelens/bank.std', { projects.DEPOSIT, projects.AUDIT })
      vim.fn.mkdir('src/.git')
      vim.fn.chdir('src')
      projects.open('bank.c', 'racelens: 1 race')
    end,
  },
  {
    'before any trace, the workspace is the top of the build',
    function()
      local root = require('racelens.server').root
      editor.write('app/CMakeLists.txt', {})
      editor.write('app/src/CMakeLists.txt', {})
      vim.fn.mkdir('.git')
      equal(root(vim.fn.bufadd('app/src/a.c')), vim.fn.getcwd() .. '/app')
      equal(root(vim.fn.bufadd('other/a.c')), vim.fn.getcwd())
    end,
  },
  {
    'racelens.toml is attached, and unrelated TOML and .std files are not',
    function()
      projects.write_bank()
      editor.write('bank.std', { projects.DEPOSIT, projects.AUDIT })
      editor.write('racelens.toml', { 'traces = ["bank.std"]' })
      editor.write('notes.std', { 'not a trace' })
      editor.write('Cargo.toml', {})
      editor.enable()
      vim.cmd('edit Cargo.toml | edit notes.std')
      projects.open('racelens.toml', 'racelens: 1 race')
      equal(vim.tbl_keys(vim.lsp.get_clients()[1].attached_buffers), { vim.fn.bufnr() })
    end,
  },
  {
    'health describes a working set-up',
    function()
      projects.open_example()
      local health = editor.health()
      for _, part in ipairs({ vim.env.RACELENS_BIN, 'Enabled', 'Result: 1 race', 'server.std: done' }) do
        contains(health, part)
      end
      equal(health:match('ERROR') or health:match('WARNING'), nil)
    end,
  },
  {
    'a missing server is explained by commands and by health',
    function()
      vim.lsp.config('racelens', { cmd = { 'racelens-is-not-installed', 'lsp' } })
      vim.cmd('Racelens list')
      contains(editor.take_error(), 'cannot run racelens-is-not-installed. Run `cargo install')
      local health = editor.health()
      contains(health, 'Cannot run racelens-is-not-installed')
      contains(health, "vim.lsp.enable('racelens')")
    end,
  },
  {
    'help covers every command and mapping, and its links lead somewhere',
    function()
      local manual = vim.api.nvim_get_runtime_file('doc/racelens.txt', false)[1]
      -- doc/tags is checked in, because plugin managers seldom make it for a local folder.
      editor.write('doc/racelens.txt', vim.fn.readfile(manual))
      vim.cmd.helptags('doc')
      equal(vim.fn.readfile(vim.fs.dirname(manual) .. '/tags'), vim.fn.readfile('doc/tags'))

      local tags = { 'racelens' }
      for _, name in ipairs(completions('Racelens ')) do
        table.insert(tags, ':Racelens-' .. name)
      end
      for _, mapping in ipairs(vim.api.nvim_get_keymap('n')) do
        tags[#tags + 1] = mapping.lhs:match('^<Plug>%(racelens.*')
      end
      equal(#tags, 20)
      for link in table.concat(vim.fn.readfile(manual), '\n'):gmatch('|(%S+)|') do
        table.insert(tags, link)
      end
      for _, tag in ipairs(tags) do
        vim.cmd.help(tag)
        contains(vim.api.nvim_get_current_line(), '*' .. tag .. '*')
      end
    end,
  },
}
