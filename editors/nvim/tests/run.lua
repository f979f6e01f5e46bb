-- Runs each test of each *_spec.lua in a Neovim of its own, against $RACELENS_BIN and $CLANGD.
-- scripts/test neovim sets those. An argument keeps only the tests whose names contain it.
local tests = vim.fs.dirname(vim.fs.abspath(arg[0]))
package.path = tests .. '/?.lua;' .. package.path

local TIMEOUT_MS = 300000
--- A test spends much of its time waiting, so one more than there are cores can run.
local AT_ONCE = vim.uv.available_parallelism() + 1

local function run_here(spec, index)
  local editor = require('editor')
  editor.open_scratch_folder()
  require(spec)[index][2]()
  editor.assert_no_errors()
end

local function start_in_child(spec, index, on_exit)
  local home = vim.fn.tempname()
  local env = { XDG_CACHE_HOME = home, XDG_CONFIG_HOME = home, XDG_DATA_HOME = home, XDG_STATE_HOME = home }
  local plugin = vim.fs.dirname(tests)
  local startup = ('lua vim.o.loadplugins = true; vim.opt.runtimepath:prepend(%q)'):format(plugin)
  local command = { vim.v.progpath, '--clean', '-n', '--headless', '--cmd', startup, '-l', arg[0] }
  vim.list_extend(command, { '--child', spec, tostring(index) })
  vim.system(command, { env = env, text = true, timeout = TIMEOUT_MS }, vim.schedule_wrap(on_exit))
end

local function run_all(filter)
  assert(vim.env.RACELENS_BIN and vim.env.CLANGD, 'set RACELENS_BIN and CLANGD, or use scripts/test neovim')
  io.write(('Neovim %s\n'):format(vim.version()))
  local passed, failed, running = 0, 0, 0
  local function wait_until_at_most(count)
    assert(vim.wait(2 * TIMEOUT_MS, function()
      return running <= count
    end, 10))
  end
  for file in vim.fs.dir(tests) do
    local spec = file:match('^(.*_spec)%.lua$')
    for index, test in ipairs(spec and require(spec) or {}) do
      local name = ('%s: %s'):format(spec:gsub('_spec$', ''), test[1])
      if name:find(filter, 1, true) then
        wait_until_at_most(AT_ONCE - 1)
        running = running + 1
        start_in_child(spec, index, function(result)
          running = running - 1
          if result.code == 0 and result.signal == 0 then
            passed = passed + 1
            io.write('ok      ', name, '\n')
          else
            failed = failed + 1
            io.write('FAILED  ', name, '\n', result.stdout, result.stderr, '\n')
          end
          io.flush()
        end)
      end
    end
  end
  wait_until_at_most(0)
  io.write(('neovim: %d passed, %d failed\n'):format(passed, failed))
  if failed > 0 or passed == 0 then
    vim.cmd.cquit()
  end
end

if arg[1] == '--child' then
  run_here(arg[2], tonumber(arg[3]))
else
  run_all(arg[1] or '')
end
