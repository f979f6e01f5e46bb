--- Starts the racelens commands that run the project's own `record` command, if that is trusted.
local server = require('racelens.server')
local terminal = require('racelens.terminal')

local M = {}

---@type table<racelens.Job, string>
local BUSY = {
  record = 'a recording is running already',
  explore = 'still exploring',
  confirm = 'still confirming',
  debug = 'the debugger is still running; quit it first',
}

--- Whatever starts the server starts the other commands too.
---@param arguments string[]
---@return string[]
function M.command(arguments)
  local cmd = server.config().cmd
  local command = type(cmd) == 'table' and vim.deepcopy(cmd) or { 'racelens', 'lsp' }
  while #command > 1 and (command[#command] == 'lsp' or command[#command] == '--stdio') do
    table.remove(command)
  end
  return vim.list_extend(command, arguments)
end

--- Neovim keeps its list of trusted files there, but does not create the folder.
local function make_state_folder()
  vim.fn.mkdir(vim.fn.stdpath('state') --[[@as string]], 'p')
end

--- As :trust, which needs the file in a buffer.
---@param path string
function M.trust(path)
  make_state_folder()
  local buffer = vim.fn.bufadd(path)
  vim.fn.bufload(buffer)
  vim.secure.trust({ action = 'allow', bufnr = buffer })
end

--- Runs racelens in the terminal, or says why not. No shell reads the arguments.
---@param job racelens.Job
---@param arguments string[]
---@param root string
---@param on_exit fun(code: integer?) There is no code if the user stopped the command
---@return boolean started
function M.run(job, arguments, root, on_exit)
  make_state_folder()
  local settings, running = vim.fs.joinpath(root, 'racelens.toml'), terminal.running()
  if running then
    server.notify(BUSY[running], vim.log.levels.WARN)
  elseif not vim.secure.read(settings) then
    server.notify(('nothing was run, because %s is not trusted. See :help :trust'):format(settings))
  else
    terminal.run(job, M.command(arguments), root, on_exit)
    return true
  end
  return false
end

return M
