--- :Racelens record. The server notices the new traces by itself, and says how it went.
local server = require('racelens.server')
local status = require('racelens.status')
local terminal = require('racelens.terminal')

local M = {}

--- Whatever starts the server starts the other commands too.
---@param arguments string[]
---@return string[]
local function racelens(arguments)
  local cmd = server.config().cmd
  local command = type(cmd) == 'table' and vim.deepcopy(cmd) or { 'racelens', 'lsp' }
  while #command > 1 and (command[#command] == 'lsp' or command[#command] == '--stdio') do
    table.remove(command)
  end
  return vim.list_extend(command, arguments)
end

--- Saves the modified files below `root`.
---@param root string
---@return boolean saved
local function save(root)
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    local name = vim.api.nvim_buf_get_name(buffer)
    local inside = vim.fs.relpath(root, name) or vim.fs.relpath(vim.fn.resolve(root), vim.fn.resolve(name))
    if vim.bo[buffer].modified and vim.bo[buffer].buftype == '' and name ~= '' and inside then
      local _, problem = pcall(vim.api.nvim_buf_call, buffer, function()
        vim.cmd('silent update')
      end)
      if vim.api.nvim_get_option_value('modified', { buf = buffer }) then
        server.notify(('nothing was run, because %s could not be saved. %s'):format(inside, problem or ''))
        return false
      end
    end
  end
  return true
end

--- As :trust, which needs the file in a buffer.
---@param path string
local function trust(path)
  local buffer = vim.fn.bufadd(path)
  vim.fn.bufload(buffer)
  vim.secure.trust({ action = 'allow', bufnr = buffer })
end

---@param known racelens.Status
---@return boolean
local function is_recording(known)
  return (known.recording or {}).state == 'running'
end

---@param client vim.lsp.Client
---@param root string
local function record(client, root)
  local settings = vim.fs.joinpath(root, 'racelens.toml')
  if terminal.is_busy() then
    return server.notify('a recording is running already', vim.log.levels.WARN)
  elseif not vim.secure.read(settings) then
    return server.notify(('nothing was run, because %s is not trusted. See :help :trust'):format(settings))
  end
  local folder = vim.uri_from_fname(root)
  terminal.run(racelens({ 'record', '--outcome', '.racelens/.outcome.json' }), root, function(code)
    -- Waiting for the start to show tells this recording's result from the one before.
    status.when(client, is_recording, function()
      client:notify('racelens/recording', { folder = folder, state = 'ended', exitCode = code })
      status.when(client, function(known)
        return known.state == 'idle' and not is_recording(known)
      end, status.tell)
    end)
  end)
  client:notify('racelens/recording', { folder = folder, state = 'started' })
end

--- Has `racelens init` write the command, and records.
---@param client vim.lsp.Client
---@param root string
local function set_up(client, root)
  local settings = vim.fs.joinpath(root, 'racelens.toml')
  local came_with_workspace = #vim.fn.getftype(settings) > 0
  local result = vim.system(racelens({ 'init', '--add' }), { cwd = root, text = true }):wait()
  if result.code ~= 0 then
    return server.notify((vim.trim(result.stderr or ''):gsub('^error: ', '')))
  elseif not came_with_workspace then
    trust(settings)
  end
  record(client, root)
end

--- Saves, and runs the `record` command of racelens.toml. Offers to write one if there is none.
---@param client vim.lsp.Client
---@param folder string? The client's root by default
function M.run(client, folder)
  local root = folder or client.root_dir or vim.fn.getcwd()
  if not save(root) then
    return
  end
  -- Neovim keeps its list of trusted files there, but does not create the folder.
  vim.fn.mkdir(vim.fn.stdpath('state') --[[@as string]], 'p')
  status.when(client, function(known)
    return #known.folders > 0 or known.state == 'idle'
  end, function(known)
    for _, it in ipairs(known.folders) do
      if it.canRecord and vim.fn.resolve(vim.uri_to_fname(it.uri)) == vim.fn.resolve(root) then
        return record(client, root)
      end
    end
    local yes = 'Yes: run `racelens init`, then build the project and run its tests'
    local prompt = ('Set up recording in %s?'):format(vim.fn.fnamemodify(root, ':~'))
    vim.ui.select({ yes, 'No' }, { prompt = prompt }, function(choice)
      if choice == yes then
        set_up(client, root)
      end
    end)
  end)
end

return M
