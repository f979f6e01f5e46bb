import java.lang.invoke.MethodHandles;
import java.lang.reflect.Proxy;
import java.net.URL;
import java.net.URLClassLoader;

/** Code from loaders that see nothing but the JDK, behind a proxy, and in a method reference. */
public class Loaders {
    public static class Apart implements Runnable {
        static int runs;

        @Override
        public void run() {
            runs++;
        }
    }

    public static class Plugin implements Runnable {
        static int runs;

        @Override
        public void run() {
            runs++; // race A
        }
    }

    static int calls;
    int handled;

    void handle() {
        handled++; // race B
    }

    static Runnable load(String name) throws Exception {
        URL[] classes = {Loaders.class.getProtectionDomain().getCodeSource().getLocation()};
        return (Runnable) new URLClassLoader(classes, null).loadClass(name).getConstructor().newInstance();
    }

    public static void main(String[] args) throws Exception {
        // Each loader has a class of its own, with statics of its own.
        Threads.inTurn(load("Loaders$Apart")::run, load("Loaders$Apart")::run);
        Runnable plugin = load("Loaders$Plugin");
        Threads.inTurn(plugin::run, plugin::run);

        var own = new Loaders();
        Threads.inTurn(own::handle, own::handle);

        Class<?>[] types = {Runnable.class};
        var loader = MethodHandles.lookup().lookupClass().getClassLoader();
        var proxy = (Runnable) Proxy.newProxyInstance(loader, types, (self, method, arguments) -> calls++); // race C
        Threads.inTurn(proxy::run, proxy::run);
    }
}
